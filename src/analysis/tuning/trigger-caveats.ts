// What the runs cannot tell about triggers in particular.
import { countOf, quoted } from '../../core/text.js';
import { MAX_WINDOW_US } from '../../core/trigger.js';
import { formatDuration } from '../../core/units.js';
import { curveOf, supportsWindow } from '../dataset/stall-curve.js';
import { intervalMsOf } from '../incidents/gaps.js';
import type { JudgedRun } from '../incidents/truth.js';
import type { ScoreGrid } from './choice.js';

const SPARSE_MS = 250;

/** Undefined for a run that triggers can be modelled on. */
export function whyLeftOut({ trace }: JudgedRun): string | undefined {
  const start = `${quoted(trace.name)} is left out of the search for a trigger`;
  if (!curveOf(trace))
    return `${start}: it holds no PSI totals, and no stall for each interval. Those come from -record, psi2log -m 2, oomstat or sadf, on a kernel with PSI.`;
  if (supportsWindow(trace, MAX_WINDOW_US)) return undefined;
  return `${start}: its samples are further apart than any window. Record with -sampleInterval 100ms.`;
}

export function caveatsOfSearch({ trace, truth }: JudgedRun, grid: ScoreGrid): string[] {
  const mostCaught = grid.reduce((most, steps) => Math.max(most, ...steps.map(({ caught }) => caught)), 0);
  const unwarned = truth.incidents.length - mostCaught;
  const usualCause = trace.facts?.machine.swapKb === 0 ? 'without swap' : 'when the load cannot swap';
  const isHidden = truth.incidents.some(({ startMs, earliestMs }) => earliestMs < startMs);
  return [
    trace.facts?.watch !== undefined &&
      !trace.facts.isPrivileged &&
      'A watch without CAP_SYS_RESOURCE sees the first second of a stall as a whole, so no shorter window is tried, and short bursts are smoothed. Watch as root, and not in a container.',
    !trace.facts?.watch &&
      intervalMsOf(trace) > SPARSE_MS &&
      `${quoted(trace.name)} has a sample only every ${formatDuration(intervalMsOf(trace))}, so no shorter window is tried, and short bursts are smoothed. A sample every 100 ms serves all windows.`,
    unwarned > 0 &&
      !isHidden &&
      `${quoted(trace.name)} shows no stall that begins in time before ${countOf(unwarned, 'incident')}, so no trigger can warn of it. That is usual ${usualCause}; try tune -for rule.`,
  ].filter((caveat) => caveat !== false);
}
