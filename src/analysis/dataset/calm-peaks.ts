import { oncePerRun } from '../../core/trace.js';
import { usedPercent } from '../../signals/shares.js';
import { isUnderLimit } from '../incidents/scope.js';
import { indexAt } from '../incidents/spans.js';
import type { JudgedRun } from '../incidents/truth.js';
import { inputOf } from './inputs.js';

/** Of the cgroup's limit, or else of the machine. */
const usedPercentOf = oncePerRun((trace): Float64Array | undefined => {
  if (isUnderLimit(trace)) return inputOf(trace, 'cg_pcnt')?.seen;
  const totalKb = trace.series.get('MemTotal');
  return totalKb && inputOf(trace, 'MemAvailable')?.seen.map((kb, index) => usedPercent(totalKb[index] as number, kb));
});

export function highestInCalm(
  runs: readonly JudgedRun[],
  valuesOf: (run: JudgedRun) => Float64Array | undefined,
): number | null {
  let highest = -Infinity;
  for (const run of runs) {
    const values = valuesOf(run) ?? [];
    for (const { startMs, endMs } of run.truth.periods.filter(({ kind }) => kind === 'calm')) {
      const last = Math.min(values.length - 1, indexAt(run.trace.timeMs, endMs));
      for (let index = Math.max(0, indexAt(run.trace.timeMs, startMs)); index <= last; index++)
        if ((values[index] as number) > highest) highest = values[index] as number;
    }
  }
  return Number.isFinite(highest) ? Math.round(highest) : null;
}

/** The hardest that calm time was pressed. Nothing is known of harmless work beyond that. */
export function calmPeaksOf(
  runs: readonly JudgedRun[],
): Record<'calmMemoryPercent' | 'calmStallPercent', number | null> {
  return {
    calmMemoryPercent: highestInCalm(runs, ({ trace }) => usedPercentOf(trace)),
    calmStallPercent: highestInCalm(
      runs,
      ({ trace }) => (inputOf(trace, 'stall_some') ?? inputOf(trace, 'psi.some.avg10'))?.own,
    ),
  };
}
