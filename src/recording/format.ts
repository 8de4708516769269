// The recording format. docs/recording.md describes it, and every version stays readable.
import type { Machine, Moment, OutsideKill, RunFacts, WatchFacts } from '../core/trace.js';

export const FORMAT_NAME = 'memory-pressure-recording';
export const FORMAT_VERSION = 1;

type Json = Record<string, unknown>;

export function isObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

export function numberOrNull(value: unknown): number | null {
  return typeof value === 'number' && Number.isFinite(value) ? value : null;
}

export const textOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null);
const booleanOrNull = (value: unknown): boolean | null => (typeof value === 'boolean' ? value : null);

function entriesWhere<T>(value: unknown, isWanted: (entry: unknown) => entry is T): Record<string, T> {
  return Object.fromEntries(
    Object.entries(isObject(value) ? value : {}).filter((entry): entry is [string, T] => isWanted(entry[1])),
  );
}

function machineOf(machine: Json): Machine {
  return {
    kernel: textOrNull(machine.kernel),
    memoryKb: numberOrNull(machine.memoryKb),
    swapKb: numberOrNull(machine.swapKb),
    swapKinds: isTextList(machine.swapKinds)
      ? machine.swapKinds.filter((kind) => kind === 'zram' || kind === 'disk')
      : [],
    swappiness: numberOrNull(machine.swappiness),
    zswap: booleanOrNull(machine.zswap),
    hugePages: textOrNull(machine.hugePages),
    mglru: booleanOrNull(machine.mglru),
    cpuCount: numberOrNull(machine.cpuCount),
    ...(isObject(machine.settings) && {
      settings: entriesWhere(machine.settings, (entry) => typeof entry === 'string'),
    }),
  };
}

function watchFactsOf(watch: Json): WatchFacts {
  const intervalOf = (value: unknown): number => Math.min(60_000, Math.max(1, numberOrNull(value) ?? 1000));
  return {
    run: textOrNull(watch.run) ?? '',
    boot: textOrNull(watch.boot),
    ...(typeof watch.uptimeMs === 'number' && { uptimeMs: watch.uptimeMs }),
    calmIntervalMs: intervalOf(watch.calmIntervalMs),
    alertIntervalMs: intervalOf(watch.alertIntervalMs),
    seesDaemonKills: watch.seesDaemonKills === true,
  };
}

/** Recordings get shared, so nothing in a header is trusted to have its type. */
export function factsOfHeader(header: Json): RunFacts {
  const { cgroup, machine } = header;
  const jiffyMs = numberOrNull(header.jiffyMs) ?? 0;
  return {
    machine: machineOf(isObject(machine) ? machine : {}),
    jiffyMs: jiffyMs > 0 && jiffyMs <= 50 ? jiffyMs : null,
    cgroup: isObject(cgroup)
      ? {
          version: cgroup.version === 1 ? 1 : 2,
          isContained: cgroup.isContained === true,
          hasOwnPressure: cgroup.hasOwnPressure === true,
        }
      : null,
    load: textOrNull(header.load),
    reachBytes: numberOrNull(header.reachBytes) ?? 0,
    options: entriesWhere(header.options, isTextList),
    triggers: entriesWhere(header.triggers, (entry) => typeof entry === 'string'),
    isPrivileged: header.isPrivileged === true,
    ...(isObject(header.watch) && { watch: watchFactsOf(header.watch) }),
  };
}

/** An end record may lack the details, and still say that the load was killed. */
export function outsideKillOfEnd({ reason, outsideKill }: Json): OutsideKill | undefined {
  if (!isObject(outsideKill) && reason !== 'killed') return undefined;
  const { signal, daemons, isConfirmed } = isObject(outsideKill) ? outsideKill : ({} as Json);
  const names = isTextList(daemons) ? daemons.filter((name) => /^[\w-]{1,40}$/.test(name)).slice(0, 10) : [];
  return {
    signal: textOrNull(signal) ?? 'unknown',
    daemons: names,
    isConfirmed: isConfirmed === true && names.length === 1,
  };
}

/** The moment of time 0, worked out from the clocks of a sample. */
export function startOfClocks(clocks: Json, timeMs: number): Moment {
  const [epochMs, offsetMinutes, sinceBootMs] = [clocks.epochMs, clocks.utcOffsetMinutes, clocks.sinceBootMs].map(
    numberOrNull,
  );
  const zoneMs = 60_000 * (offsetMinutes ?? 0);
  return {
    ...(epochMs && { wallMs: epochMs + zoneMs - timeMs, zoneMs }),
    ...(sinceBootMs && { sinceBootMs: sinceBootMs - timeMs }),
  };
}
