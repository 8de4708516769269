import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ALLOCATOR_OPTIONS } from '../allocator/options.js';
import { attempt, UsageError } from '../core/errors.js';
import {
  type Amount,
  type FlagsOf,
  type Option,
  type OptionTexts,
  option,
  plainText,
  positiveTimeMs,
  Settings,
  timeMs,
} from '../core/options.js';
import { quoted } from '../core/text.js';
import { KIB, parseSizeBytes } from '../core/units.js';
import { effectiveLimits, ownCgroup } from '../kernel/cgroups/cgroup.js';
import { readOptional } from '../kernel/proc/files.js';
import { parseMeminfo } from '../kernel/proc/meminfo.js';
import { type Roots, systemPageSizeBytes } from '../kernel/proc/system.js';
import { BUILT_IN_OBSERVERS, type ObserverOption } from '../observers/all-observers.js';
import { pickedObservers } from '../observers/framework/selection.js';
import { memoryMaxBytes } from '../observers/methods/cgroup-usage.js';
import { onAlarm } from './actions/on-option.js';
import { scenarioName, scenarioTexts } from './scenario-flags.js';

function parseHoldMs(text: string, reachBytes: () => number): number {
  return text.trim().toLowerCase() === 'forever' ? Infinity : timeMs.parse(text, reachBytes);
}

/** The one size whose bare number is bytes, as getconf prints it. Nobody would mean a page of 64 MiB by "64". */
function parsePageBytes(text: string): number {
  const bytes = attempt(() => (/^\s*\d+\s*$/.test(text) ? Number(text) : parseSizeBytes(text, () => 0))) ?? 0;
  if (bytes >= KIB && bytes <= KIB * KIB && Number.isInteger(Math.log2(bytes))) return bytes;
  throw new Error('give a power of two from 1K to 1M, such as 4096 or 64K');
}

export const printIntervalMs = option(
  'printInterval',
  positiveTimeMs,
  'Time between rows. An event prints a row at once as well',
  '5',
);
export const sampleIntervalMs = option(
  'sampleInterval',
  positiveTimeMs,
  'Time between samples for a recording, a rule or an observer that needs more samples than rows',
  '100ms',
);
export const holdMs = option<'hold', number, Amount>(
  'hold',
  { placeholder: 'TIME|forever', parse: parseHoldMs },
  'Keep the memory and go on observing this long after the limit',
  '0',
);
export const durationMs = option('duration', positiveTimeMs, 'End the run after this long');

const procRoot = option('procRoot', plainText('DIR'), "Read another /proc: a host's, or a saved copy", '/proc');
const sysRoot = option('sysRoot', plainText('DIR'), 'Read another /sys', '/sys');
const pageSizeBytes = option<'pageSize', number, Amount>(
  'pageSize',
  { placeholder: 'BYTES', parse: parsePageBytes },
  'The page size of the machine that those trees describe',
);

export const ROOT_OPTIONS = [procRoot, sysRoot, pageSizeBytes] as const;
const OBSERVER_OPTIONS: readonly Option[] = [
  pickedObservers,
  ...BUILT_IN_OBSERVERS.flatMap(({ options }) => options ?? []),
];
const TIMING_OPTIONS = [printIntervalMs, sampleIntervalMs, holdMs, durationMs] as const;
export const RUN_OPTIONS: readonly Option[] = [
  scenarioName,
  ...ALLOCATOR_OPTIONS,
  ...TIMING_OPTIONS,
  ...OBSERVER_OPTIONS,
  onAlarm,
  ...ROOT_OPTIONS,
];

/** The flags of a run as the library takes them: under the same names, and with the same meanings. */
export type RunFlags = FlagsOf<
  | (typeof ALLOCATOR_OPTIONS | typeof TIMING_OPTIONS | typeof ROOT_OPTIONS)[number]
  | typeof scenarioName
  | typeof pickedObservers
  | typeof onAlarm
  | ObserverOption
>;

export function rootsOf(settings: Settings): Roots {
  for (const root of [procRoot, sysRoot]) {
    if (!settings.isGiven(root) || attempt(() => statSync(settings.get(root)).isDirectory())) continue;
    throw new UsageError(
      `-${root.flag} ${quoted(settings.get(root))} is not a folder. Give one laid out like ${root.default}.`,
    );
  }
  return {
    procRoot: settings.get(procRoot),
    sysRoot: settings.get(sysRoot),
    pageSizeBytes: settings.get(pageSizeBytes) ?? systemPageSizeBytes(),
  };
}

/** Settings in which 100% is the memory in reach: the least of MemTotal, our cgroup's limit and -memoryMax. */
function settingsInReach(texts: OptionTexts): Settings {
  const machineBytes = (): number => {
    const totalKb = [new Settings(texts).get(procRoot), '/proc'].map(
      (root) => parseMeminfo(readOptional(join(root, 'meminfo')) ?? '').MemTotal ?? Infinity,
    );
    return Math.min(Math.min(...totalKb) * KIB, effectiveLimits(ownCgroup()).maxBytes);
  };
  const containedBytes = new Settings(texts, machineBytes).get(memoryMaxBytes);
  if (containedBytes === undefined) return new Settings(texts, machineBytes);
  return new Settings({ ...texts, [memoryMaxBytes.flag]: [`${containedBytes}b`] }, () =>
    Math.min(containedBytes, machineBytes()),
  );
}

/** The settings of a live run. A flag that was typed wins over a scenario's. */
export function liveSettings(texts: OptionTexts): Settings {
  const typed = settingsInReach(texts);
  const needsCanary = typed.all(onAlarm).some(({ alarm }) => alarm === 'freeze');
  return settingsInReach({ ...scenarioTexts(typed), ...(needsCanary && { canary: ['true'] }), ...texts });
}
