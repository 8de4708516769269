import { GAP_MS } from '../../core/sample.js';
import type { Trace } from '../../core/trace.js';
import { daemonThatKilled } from './daemon-kill.js';
import { type Freeze, freezesOf } from './freezes.js';

export interface Judging {
  /** A canary stall this long is a freeze, and so is three times as long of mostly waiting. */
  readonly harmMs: number;
  /** How long before an incident an alarm counts as its warning, and how long after it as its recovery. */
  readonly horizonMs: number;
}

export interface Incident {
  /** How it began. `marked` is one that the user named. */
  readonly kind: 'stall' | 'oom-kill' | 'daemon-kill' | 'fuse' | 'marked';
  readonly startMs: number;
  endMs: number;
  killMs?: number;
  fuseMs?: number;
  /** When an OOM daemon killed the load, and which. */
  daemonKill?: { readonly atMs: number; readonly by: string };
}

/** What alarms are judged against. */
export interface Truth {
  readonly incidents: readonly Incident[];
  readonly durationMs: number;
  /** Absent with no canary. */
  readonly frozenMs?: number;
  readonly horizonMs: number;
}

function harmsOf(trace: Trace, freezes: readonly Freeze[], harmMs: number): Incident[] {
  const { timeMs, series, markedMs, endReason } = trace;
  const harms: Incident[] = markedMs.map((atMs) => {
    return endReason === 'oom-kill'
      ? { kind: 'oom-kill', startMs: atMs, endMs: atMs, killMs: atMs }
      : { kind: 'marked', startMs: atMs, endMs: atMs };
  });
  const [by, endMs] = [daemonThatKilled(trace), timeMs.at(-1) ?? 0];
  if (by) harms.push({ kind: 'daemon-kill', startMs: endMs, endMs, daemonKill: { atMs: endMs, by } });
  if (endReason === 'fuse') harms.push({ kind: 'fuse', startMs: endMs, endMs, fuseMs: endMs });
  // With a cgroup, a kill elsewhere on the machine is no incident of this run.
  const kills = series.get('cg.oom_kill') ?? series.get('oom_kill');
  let killCount = Infinity;
  for (let index = 0; index < timeMs.length; index++) {
    const atMs = timeMs[index] as number;
    const count = kills?.[index] ?? Number.NaN;
    if (count > killCount) harms.push({ kind: 'oom-kill', startMs: atMs, endMs: atMs, killMs: atMs });
    if (!Number.isNaN(count)) killCount = count;
  }
  // A freeze is an incident from when it has lasted the harm time.
  for (const freeze of freezes)
    harms.push({
      kind: 'stall',
      startMs: Math.min(freeze.endMs, Math.round(freeze.startMs + harmMs)),
      endMs: freeze.endMs,
    });
  return harms.sort((left, right) => left.startMs - right.startMs);
}

/** Harms that follow each other within the horizon are one incident. */
export function truthOf(trace: Trace, { harmMs, horizonMs }: Judging): Truth {
  const incidents: Incident[] = [];
  const freezes = freezesOf(trace, harmMs);
  for (const harm of harmsOf(trace, freezes ?? [], harmMs)) {
    const last = incidents.at(-1);
    if (last && harm.startMs - last.endMs <= horizonMs) {
      last.endMs = Math.max(last.endMs, harm.endMs);
      last.killMs ??= harm.killMs;
      last.fuseMs ??= harm.fuseMs;
      last.daemonKill ??= harm.daemonKill;
    } else incidents.push(harm);
  }
  return {
    incidents,
    durationMs: Math.max(trace.timeMs.at(-1) ?? 0, incidents.at(-1)?.endMs ?? 0),
    horizonMs,
    frozenMs: freezes?.reduce((sum, { startMs, endMs }) => sum + endMs - startMs, 0),
  };
}

/** The indexes of the samples that come after a gap. */
export function gapsOf({ timeMs, series }: Trace): number[] {
  const lateMs = series.get('self.lateMs');
  const stepMs = (index: number): number => (timeMs[index] as number) - (timeMs[index - 1] as number);
  const steps = Float64Array.from({ length: Math.min(1000, Math.max(0, timeMs.length - 1)) }, (_, index) =>
    stepMs(index + 1),
  );
  // A high quantile, because events add short steps between the regular ones.
  const usualMs = steps.sort()[Math.floor(steps.length * 0.8)] ?? 0;
  const gaps: number[] = [];
  for (let index = 1; index < timeMs.length; index++) {
    if ((lateMs?.[index] ?? 0) >= GAP_MS || stepMs(index) >= 2 * usualMs + GAP_MS) gaps.push(index);
  }
  return gaps;
}

/** Over the runs that had a canary. `null` when none had. */
export function frozenSecondsOf(truths: readonly Truth[]): number | null {
  const known = truths.flatMap(({ frozenMs }) => frozenMs ?? []);
  return known.length === 0 ? null : Math.round(known.reduce((sum, ms) => sum + ms, 0)) / 1000;
}
