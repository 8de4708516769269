// What the runs cannot tell about triggers in particular.
import { quoted } from '../../core/text.js';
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
  const mostSparedMs = grid.reduce((most, steps) => Math.max(most, ...steps.map(({ sparedMs }) => sparedMs)), 0);
  const usualCause = trace.facts?.machine.swapKb === 0 ? 'without swap' : 'when the load cannot swap';
  const isHidden = truth.incidents.some(({ startMs, earliestMs }) => earliestMs < startMs);
  return [
    trace.facts?.watch !== undefined &&
      !trace.facts.isPrivileged &&
      'A watch without CAP_SYS_RESOURCE sees the first second of a stall as a whole, so no shorter window is tried, and short bursts are smoothed. Watch as root, and not in a container.',
    !trace.facts?.watch &&
      intervalMsOf(trace) > SPARSE_MS &&
      `${quoted(trace.name)} has a sample only every ${formatDuration(intervalMsOf(trace))}, so no shorter window is tried, and short bursts are smoothed. A sample every 100 ms serves all windows.`,
    truth.incidents.length > 0 &&
      mostSparedMs === 0 &&
      !isHidden &&
      `${quoted(trace.name)} shows no stall before its harm, so no trigger can spare it. That is usual for a quick kill ${usualCause}.`,
  ].filter((caveat) => caveat !== false);
}
