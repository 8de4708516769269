import { FreezeTracker, type Stretch } from '../../core/freeze.js';
import type { Trace } from '../../core/trace.js';

export type Freeze = Readonly<Stretch>;

/** Undefined for a run with no canary. */
export function freezesOf({ timeMs, series }: Trace, harmMs: number): Freeze[] | undefined {
  const delaysMs = series.get('canary.delayMs');
  if (!delaysMs) return undefined;
  const waitedMs = series.get('canary.waitedMs');
  const tracker = new FreezeTracker(harmMs);
  const freezes = new Set<Freeze>();
  for (let index = 0; index < timeMs.length; index++) {
    const [delayMs = Number.NaN, totalMs = Number.NaN] = [delaysMs[index], waitedMs?.[index]];
    if (Number.isNaN(delayMs)) continue;
    tracker.add(timeMs[index] as number, delayMs, Number.isNaN(totalMs) ? undefined : totalMs);
    if (tracker.stretch?.isFreeze) freezes.add(tracker.stretch);
  }
  return [...freezes];
}
