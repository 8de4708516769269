// https://docs.kernel.org/accounting/psi.html: "<some|full> <stall amount in us> <time window in us>"
import { errorText, UsageError } from './errors.js';
import { quoted } from './text.js';

export type StallKind = 'some' | 'full';

export interface Trigger {
  readonly kind: StallKind;
  readonly thresholdUs: number;
  readonly windowUs: number;
}

export const MAX_WINDOW_US = 10_000_000;
/** The shortest window that every kernel takes. */
export const MIN_PORTABLE_WINDOW_US = 500_000;
/** Without CAP_SYS_RESOURCE, a window must be a multiple of this. */
export const UNPRIVILEGED_WINDOW_US = 2_000_000;

export const DEFAULT_TRIGGERS = { medium: 'some 150000 1000000', critical: 'full 100000 1000000' } as const;

export function formatTrigger({ kind, thresholdUs, windowUs }: Trigger): string {
  return `${kind} ${thresholdUs} ${windowUs}`;
}

/** "36 % stall over half a second". */
export function triggerInWords({ kind, thresholdUs, windowUs }: Trigger): string {
  const window = { 500000: 'half a second', 1000000: 'a second' }[windowUs] ?? `${windowUs / 1e6} s`;
  return `${Number(((100 * thresholdUs) / windowUs).toPrecision(3))} % ${kind === 'full' ? 'full ' : ''}stall over ${window}`;
}

/** The same share of stall over another window. */
export function withWindow(trigger: Trigger, windowUs: number): Trigger {
  const thresholdUs = Math.round((trigger.thresholdUs / trigger.windowUs) * windowUs);
  return { kind: trigger.kind, thresholdUs: Math.min(windowUs, Math.max(1, thresholdUs)), windowUs };
}

export function nearestUnprivileged(trigger: Trigger): Trigger {
  const multiple = Math.max(1, Math.round(trigger.windowUs / UNPRIVILEGED_WINDOW_US));
  return withWindow(trigger, multiple * UNPRIVILEGED_WINDOW_US);
}

/** Parses a trigger as the kernel takes it, forgiving letter case and extra spaces. Throws what to type instead. */
export function parseTrigger(text: string): Trigger {
  const match = /^(\S+)\s+(\d{1,20})\s+(\d{1,20})$/.exec(text.trim().toLowerCase());
  if (!match)
    throw new Error(`give a kind, a threshold and a window in microseconds, such as "${DEFAULT_TRIGGERS.medium}"`);
  const kind = match[1];
  if (kind !== 'some' && kind !== 'full') throw new Error('the kind must be some or full');
  const trigger: Trigger = { kind, thresholdUs: Number(match[2]), windowUs: Number(match[3]) };
  if (trigger.windowUs === 0) throw new Error('the window must be above 0; 1000000 is one second');
  const nearest = formatTrigger(withWindow(trigger, Math.min(trigger.windowUs, MAX_WINDOW_US)));
  if (trigger.windowUs > MAX_WINDOW_US)
    throw new Error(`the kernel takes no window above 10 s; the nearest is "${nearest}"`);
  if (trigger.thresholdUs < 1 || trigger.thresholdUs > trigger.windowUs) {
    throw new Error(`the threshold must be from 1 up to the window; the nearest is "${nearest}"`);
  }
  return trigger;
}

/** For a trigger that a library caller passes, where no flag names it in the error. */
export function parseTriggerArgument(text: string): Trigger {
  try {
    return parseTrigger(text);
  } catch (error) {
    throw new UsageError(`trigger ${quoted(String(text))}: ${errorText(error)}`);
  }
}

/** A warning when the numbers look like milliseconds. */
export function unitWarning(trigger: Trigger): string | undefined {
  if (trigger.thresholdUs >= 1000 && trigger.windowUs > 10_000) return undefined;
  const windowUs = trigger.windowUs <= 10_000 ? trigger.windowUs * 1000 : trigger.windowUs;
  const meant = formatTrigger({ ...trigger, thresholdUs: Math.min(trigger.thresholdUs * 1000, windowUs), windowUs });
  return `"${formatTrigger(trigger)}" is in microseconds; if you meant milliseconds, write "${meant}"`;
}

export const LEVELS = ['medium', 'critical'] as const;
export type Level = (typeof LEVELS)[number];
export const TRIGGER_FLAGS: Record<Level, string> = { medium: '-psiMediumTrigger', critical: '-psiCriticalTrigger' };

/** The flag and its value, ready to paste. */
export const triggerFlag = (level: Level, trigger: Trigger): string =>
  `${TRIGGER_FLAGS[level]} "${formatTrigger(trigger)}"`;

export const needsPrivilege = ({ windowUs }: Pick<Trigger, 'windowUs'>): boolean =>
  windowUs % UNPRIVILEGED_WINDOW_US !== 0;
