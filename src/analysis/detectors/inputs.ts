// The series that detectors read: those of the trace, and a few that follow from them.
import type { Trace } from '../../core/trace.js';

type Derivation = (trace: Trace) => Float64Array | undefined;

function machinePressure(field: string): Derivation {
  return ({ series, facts }) => series.get(`${facts?.cgroup?.hasOwnPressure ? 'machinePsi' : 'psi'}.${field}`);
}

/** Seconds since the count of scanned pages last grew: the cgroup's where there is one. */
function secondsSinceReclaim({ series, timeMs }: Trace): Float64Array | undefined {
  const direct = series.get('pgscan_direct');
  const scanned =
    series.get('cg.pgscan') ??
    (direct && series.get('pgscan_kswapd')?.map((pages, index) => pages + (direct[index] as number)));
  let lastMs = -Infinity;
  return scanned?.map((pages, index) => {
    if (pages > (scanned[index - 1] ?? Infinity)) lastMs = timeMs[index] as number;
    return ((timeMs[index] as number) - lastMs) / 1000;
  });
}

const DERIVED = new Map<string, Derivation>([
  ...['full.avg10', 'some.total', 'full.total'].map((field): [string, Derivation] => [
    `machine.${field}`,
    machinePressure(field),
  ]),
  ['seconds_since_reclaim', secondsSinceReclaim],
  ['InactiveFile', ({ series }) => series.get('Inactive(file)')],
]);

export const DERIVED_NAMES: readonly string[] = [...DERIVED.keys()];

export function inputSeries(trace: Trace, name: string): Float64Array | undefined {
  return trace.series.get(name) ?? DERIVED.get(name)?.(trace);
}

export function hasCgroup({ facts, series }: Trace): boolean {
  return facts ? facts.cgroup !== null : series.has('cg_usage');
}

/** Whether a series describes the whole machine in a run that is about a cgroup. */
export function isMachineWide(trace: Trace, name: string): boolean {
  if (/^(psi[._]|trig_|seconds_since_reclaim)/.test(name))
    return !(trace.facts?.cgroup?.hasOwnPressure ?? trace.series.has('cg_high'));
  return /^([A-Z]|mem_|swp_|est_|lowmem|machine|pg|nr_|pswp|workingset)/.test(name);
}
