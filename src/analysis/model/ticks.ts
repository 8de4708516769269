// When the kernel looks at its triggers (kernel/sched/psi.c). That does not depend on their thresholds.
import type { StallKind } from '../../core/trigger.js';
import { CurveCursor, type StallCurve } from './stall-curve.js';

export interface Ticks {
  readonly timeMs: number[];
  readonly some: number[];
  readonly full: number[];
  readonly role: TickRole[];
}

/** A restart begins every window anew. A silent tick is one at which not even a pending event is delivered. */
export const [JUDGING, RESTART, SILENT] = [0, 1, 2] as const;
type TickRole = typeof JUDGING | typeof RESTART | typeof SILENT;

/** The polling timer is set one jiffy beyond its period, and the timer wheel rounds up by one more. */
const TIMER_SLACK_JIFFIES = 2;
const AVERAGING_PERIOD_MS = 2000;

function tickList(cursor: CurveCursor): Ticks & { add(atMs: number, role: TickRole): void } {
  const ticks: Ticks = { timeMs: [], some: [], full: [], role: [] };
  const add = (atMs: number, role: TickRole): void => {
    ticks.timeMs.push(atMs);
    ticks.some.push(cursor.some);
    ticks.full.push(cursor.full);
    ticks.role.push(role);
  };
  return { ...ticks, add };
}

/** The engine of privileged triggers. It sleeps until a watched stall begins, and polls until that has been quiet for a window. */
export function privilegedTicks(curve: StallCurve, watched: ReadonlySet<StallKind>, shortestWindowMs: number): Ticks {
  const { timeMs, jiffyMs } = curve;
  const cursor = new CurveCursor(curve);
  const ticks = tickList(cursor);
  const [someWeight, fullWeight] = [Number(watched.has('some')), Number(watched.has('full'))];
  const watchedAt = (index: number): number =>
    someWeight * (curve.some[index] as number) + fullWeight * (curve.full[index] as number);
  const watchedNow = (): number => someWeight * cursor.some + fullWeight * cursor.full;
  const periodMs = (Math.floor(shortestWindowMs / 10 / jiffyMs) + TIMER_SLACK_JIFFIES) * jiffyMs;
  const endMs = timeMs.at(-1) ?? 0;
  let nowMs = timeMs[0] ?? 0;
  for (let quietIndex = 0; ; quietIndex = cursor.index) {
    while (quietIndex + 1 < timeMs.length && watchedAt(quietIndex + 1) === watchedAt(quietIndex)) quietIndex++;
    nowMs = Math.max(nowMs, timeMs[quietIndex] ?? 0) + jiffyMs;
    if (quietIndex + 1 >= timeMs.length || nowMs > endMs) return ticks;
    cursor.seek(nowMs);
    ticks.add(nowMs, RESTART);
    for (let activeUntilMs = nowMs + shortestWindowMs; nowMs <= activeUntilMs; ) {
      const before = watchedNow();
      nowMs += periodMs;
      if (nowMs > endMs) return ticks;
      cursor.seek(nowMs);
      const hasMoved = watchedNow() !== before;
      if (hasMoved) activeUntilMs = nowMs + shortestWindowMs;
      if (nowMs <= activeUntilMs) ticks.add(nowMs, hasMoved || curve.judgesQuietTicks ? JUDGING : SILENT);
    }
  }
}

/** The engine of unprivileged triggers: the worker that keeps the averages. `phaseMs` is the time of its first tick. */
export function unprivilegedTicks(curve: StallCurve, phaseMs: number): Ticks {
  const cursor = new CurveCursor(curve);
  const ticks = tickList(cursor);
  const startMs = curve.timeMs[0] ?? 0;
  ticks.add(startMs, RESTART);
  for (
    let nowMs = startMs + phaseMs;
    nowMs <= (curve.timeMs.at(-1) ?? -1);
    nowMs += AVERAGING_PERIOD_MS + curve.jiffyMs
  ) {
    cursor.seek(nowMs);
    ticks.add(nowMs, JUDGING);
  }
  return ticks;
}

/** That worker's phase in a later run cannot be known, so several are tried. */
export const UNPRIVILEGED_PHASES_MS: readonly number[] = [500, 1000, 1500, 2000];
