import { FreezeTracker, type Stretch } from '../../core/freeze.js';
import type { Trace } from '../../core/trace.js';
import { Window } from './window.js';

export type Freeze = Readonly<Stretch>;

const LEAST = { stalledShare: 0.05, pagesPerMs: 0.25 };
const AROUND_MS = 1000;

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

/** Over weeks a canary also waits for a CPU, a disk, or a paused virtual machine. No memory detector could warn of that. */
export function isNotByMemory(trace: Trace, { startMs, endMs }: Freeze): boolean {
  if (!trace.facts?.watch) return false;
  const window = new Window(trace, startMs - AROUND_MS, endMs + AROUND_MS);
  // Stall alone would not do: Linux 6.1 counted 6 % in a file thrash that froze everything.
  const lengthMs = endMs - startMs;
  return (
    window.growthOf('psi.some.total') / 1000 < LEAST.stalledShare * lengthMs &&
    window.scannedPages < LEAST.pagesPerMs * lengthMs
  );
}
