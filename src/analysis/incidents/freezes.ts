import { FreezeTracker, type Stretch } from '../../core/freeze.js';
import type { Trace } from '../../core/trace.js';
import { extendSpans, pairsOf, type Spans } from './spans.js';
import { Window } from './window.js';

export type Freeze = Readonly<Stretch>;

const LEAST = { stalledShare: 0.05, pagesPerMs: 0.25 };
const AROUND_MS = 1000;
/** A shorter absence hides no freeze. */
const LEAST_UNFELT_MS = 1000;
/** A freeze that a kill ends lies before that kill. */
const FELT_BEFORE_MS = 2000;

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

/** When a run's canary was dead, or not yet ready. */
export function absencesOf({ timeMs, series }: Trace): Spans {
  const delaysMs = series.get('canary.delayMs') ?? [];
  const spans: number[] = [];
  for (let index = 1; index < delaysMs.length; index++)
    if (Number.isNaN(delaysMs[index])) extendSpans(spans, timeMs[index - 1] as number, timeMs[index] as number);
  return spans;
}

/** Whether a canary was there to feel all of some trouble. */
export function wasFelt(
  { freezes, canaryAbsences = [] }: { readonly freezes?: readonly Freeze[]; readonly canaryAbsences?: Spans },
  { startMs, endMs }: { readonly startMs: number; readonly endMs: number },
): boolean {
  const hidesSome = ([fromMs, toMs]: [number, number]): boolean =>
    Math.min(toMs, endMs) - Math.max(fromMs, startMs - FELT_BEFORE_MS) > LEAST_UNFELT_MS;
  return freezes !== undefined && !pairsOf(canaryAbsences).some(hidesSome);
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
