// The series that detectors read: those of the trace, and a few that follow from them.

import { oncePerRun, type Trace } from '../../core/trace.js';
import type { StallKind } from '../../core/trigger.js';
import { Rate, ratesOf } from '../../signals/rate.js';
import { cgroupAvailable, stallPercent, usedPercent } from '../../signals/shares.js';
import { samplesAfterGaps } from '../incidents/gaps.js';
import { withoutCarriedStall } from './carried-stall.js';
import { supportsWindow } from './stall-curve.js';

interface Derivation {
  readonly from: readonly string[];
  derive(trace: Trace): Float64Array | undefined;
}

const STALL_WINDOW_MS = 1000;
const FAULT_WINDOW_MS = 300_000;

function machinePressure(field: string): Derivation {
  return {
    from: [`machinePsi.${field}`, `psi.${field}`],
    derive: ({ series, facts }) => series.get(`${facts?.cgroup?.hasOwnPressure ? 'machinePsi' : 'psi'}.${field}`),
  };
}

/** Seconds since the count of scanned pages last grew: the unit's or the cgroup's where there is one. */
function secondsSinceReclaim({ series, timeMs }: Trace): Float64Array | undefined {
  const direct = series.get('pgscan_direct');
  const scanned =
    series.get('unit.pgscan') ??
    series.get('cg.pgscan') ??
    (direct && series.get('pgscan_kswapd')?.map((pages, index) => pages + (direct[index] as number)));
  let lastMs = -Infinity;
  return scanned?.map((pages, index) => {
    if (pages > (scanned[index - 1] ?? Infinity)) lastMs = timeMs[index] as number;
    return ((timeMs[index] as number) - lastMs) / 1000;
  });
}

export function rateOf(trace: Trace, name: string, rate: Rate): Float64Array | undefined {
  const totals = trace.series.get(name);
  return totals && ratesOf(rate, trace.timeMs, totals, samplesAfterGaps(trace));
}

function recentStall(kind: StallKind): Derivation {
  return {
    from: [`psi.${kind}.total`],
    derive: (trace) =>
      supportsWindow(trace, 1000 * STALL_WINDOW_MS)
        ? rateOf(trace, `psi.${kind}.total`, new Rate(STALL_WINDOW_MS))?.map(stallPercent)
        : undefined,
  };
}

function cgroupPercent({ series }: Trace): Float64Array | undefined {
  const usageBytes = series.get('cg.usageBytes');
  const cacheBytes = series.get('cg.inactive_file') ?? series.get('cg.total_inactive_file');
  return (
    usageBytes &&
    series
      .get('cg.limitBytes')
      ?.map((limit, index) =>
        usedPercent(limit, cgroupAvailable(limit, usageBytes[index] as number, cacheBytes?.[index] || 0)),
      )
  );
}

const DERIVED = new Map<string, Derivation>([
  ...['full.avg10', 'some.total', 'full.total'].map((field) => [`machine.${field}`, machinePressure(field)] as const),
  [
    'unit.full.avg10',
    {
      from: ['unitPsi.full.avg10', 'psi.full.avg10'],
      derive: ({ series }) => series.get('unitPsi.full.avg10') ?? series.get('psi.full.avg10'),
    },
  ],
  [
    'seconds_since_reclaim',
    { from: ['pgscan_direct', 'pgscan_kswapd', 'cg.pgscan', 'unit.pgscan'], derive: secondsSinceReclaim },
  ],
  [
    'major_faults_5m',
    { from: ['pgmajfault'], derive: (trace) => rateOf(trace, 'pgmajfault', new Rate(FAULT_WINDOW_MS, true)) },
  ],
  ['InactiveFile', { from: ['Inactive(file)'], derive: ({ series }) => series.get('Inactive(file)') }],
  ['stall_some', recentStall('some')],
  ['stall_full', recentStall('full')],
  [
    'cg_pcnt',
    { from: ['cg.usageBytes', 'cg.limitBytes', 'cg.inactive_file', 'cg.total_inactive_file'], derive: cgroupPercent },
  ],
]);

export const DERIVED_NAMES: readonly string[] = [...DERIVED.keys()];

/** The series that have to be loaded for these inputs. */
export function seriesBehind(inputs: readonly string[]): string[] {
  return inputs.flatMap((name) => [name, ...(DERIVED.get(name)?.from ?? [])]);
}

/** The parts of memory that a container's meminfo may pass on from its host, each with the whole that it must fit in. */
const WHOLE_OF_PART = new Map([
  ...['MemAvailable', 'AnonPages', 'Cached', 'Buffers', 'SwapCached', 'InactiveFile'].map(
    (part) => [part, 'MemTotal'] as const,
  ),
  ['SwapFree', 'SwapTotal'],
]);

export const MEMINFO_PARTS: readonly string[] = [...WHOLE_OF_PART.keys()];

function plainSeries(trace: Trace, name: string): Float64Array | undefined {
  return trace.series.get(name) ?? DERIVED.get(name)?.derive(trace);
}

/** Most of the time, since one sample can fall in the middle of a change. */
export function isHostsReading(trace: Trace, name: string): boolean {
  const wholeKb = trace.series.get(WHOLE_OF_PART.get(name) ?? '');
  const partKb = wholeKb && plainSeries(trace, name);
  if (!partKb) return false;
  return 2 * partKb.reduce((count, kb, index) => count + Number(kb > (wholeKb[index] as number)), 0) > partKb.length;
}

export interface Input {
  /** As the run saw it. */
  readonly seen: Float64Array;
  /** Without what came before the run. */
  readonly own: Float64Array;
}

const inputsOfRun = oncePerRun(() => new Map<string, Input | undefined>());

export function inputOf(trace: Trace, name: string): Input | undefined {
  const inputs = inputsOfRun(trace);
  if (!inputs.has(name)) {
    const seen = isHostsReading(trace, name) ? undefined : plainSeries(trace, name);
    inputs.set(name, seen && { seen, own: withoutCarriedStall(trace, name, seen) });
  }
  return inputs.get(name);
}
