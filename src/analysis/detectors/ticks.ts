// When the kernel looks at its triggers (kernel/sched/psi.c). That does not depend on their thresholds.
import { MAX_WINDOW_US, type StallKind, type Trigger } from '../../core/trigger.js';
import { CurveCursor, type StallCurve } from '../dataset/stall-curve.js';

export type Engine = 'privileged' | 'unprivileged';

/** A restart begins every window anew. A silent tick is one at which not even a pending event is delivered. */
export const [JUDGING, RESTART, SILENT] = [0, 1, 2] as const;
export type TickRole = typeof JUDGING | typeof RESTART | typeof SILENT;

/** Goes through a run's ticks in order. They are not kept, since a week has millions. */
export type Ticks = (
  onTick: (atMs: number, totalsUs: Readonly<Record<StallKind, number>>, role: TickRole) => void,
) => void;

/** The polling timer is set one jiffy beyond its period, and the timer wheel rounds up by one more. */
const TIMER_SLACK_JIFFIES = 2;
const AVERAGING_PERIOD_MS = 2000;
/** That worker's phase in a later run cannot be known, so several are tried. */
const UNPRIVILEGED_PHASES_MS = [500, 1000, 1500, 2000];
const BOTH_KINDS: ReadonlySet<StallKind> = new Set(['some', 'full']);

export function tickPeriodMs({ jiffyMs }: StallCurve, engine: Engine, shortestWindowMs: number): number {
  if (engine === 'unprivileged') return AVERAGING_PERIOD_MS + jiffyMs;
  return (Math.floor(shortestWindowMs / 10 / jiffyMs) + TIMER_SLACK_JIFFIES) * jiffyMs;
}

/** The engine of privileged triggers. It sleeps until a watched stall begins, and polls until that has been quiet for a window. */
function privilegedTicks(curve: StallCurve, watched: ReadonlySet<StallKind>, shortestWindowMs: number): Ticks {
  const { timeMs, jiffyMs } = curve;
  const [someWeight, fullWeight] = [Number(watched.has('some')), Number(watched.has('full'))];
  const periodMs = tickPeriodMs(curve, 'privileged', shortestWindowMs);
  const endMs = timeMs.at(-1) ?? 0;
  return (onTick) => {
    const cursor = new CurveCursor(curve);
    for (let nowMs = timeMs[0] ?? 0; ; ) {
      nowMs = Math.max(nowMs, cursor.nextStallMs(watched) ?? Infinity) + jiffyMs;
      if (nowMs > endMs) return;
      cursor.seek(nowMs);
      onTick(nowMs, cursor, RESTART);
      for (let activeUntilMs = nowMs + shortestWindowMs; nowMs <= activeUntilMs; ) {
        const before = someWeight * cursor.some + fullWeight * cursor.full;
        nowMs += periodMs;
        if (nowMs > endMs) return;
        cursor.seek(nowMs);
        const hasMoved = someWeight * cursor.some + fullWeight * cursor.full !== before;
        if (hasMoved) activeUntilMs = nowMs + shortestWindowMs;
        if (nowMs <= activeUntilMs) onTick(nowMs, cursor, hasMoved || curve.judgesQuietTicks ? JUDGING : SILENT);
      }
    }
  };
}

/** The engine of unprivileged triggers: the worker that keeps the averages. `phaseMs` is the time of its first tick. */
export function unprivilegedTicks(curve: StallCurve, phaseMs: number): Ticks {
  const [startMs = 0, endMs = -1] = [curve.timeMs[0], curve.timeMs.at(-1)];
  const periodMs = tickPeriodMs(curve, 'unprivileged', 0);
  return (onTick) => {
    const cursor = new CurveCursor(curve);
    onTick(startMs, cursor, RESTART);
    for (let nowMs = startMs + phaseMs, movedMs = startMs; nowMs <= endMs; nowMs += periodMs) {
      const before = cursor.some + cursor.full;
      cursor.seek(nowMs);
      onTick(nowMs, cursor, JUDGING);
      if (cursor.some + cursor.full !== before) movedMs = nowMs;
      // By now no event is pending, so nothing happens until the next stall.
      else if (nowMs - movedMs > MAX_WINDOW_US / 1000)
        nowMs += Math.max(0, Math.floor(((cursor.nextStallMs(BOTH_KINDS) ?? Infinity) - nowMs) / periodMs)) * periodMs;
    }
  };
}

/** The possible ticks for triggers that are armed together: one sequence with privilege, and one for each phase without. */
export function tickSequences(
  curve: StallCurve,
  armed: readonly Pick<Trigger, 'kind' | 'windowUs'>[],
  engine: Engine,
): Ticks[] {
  if (engine === 'unprivileged') return UNPRIVILEGED_PHASES_MS.map((phaseMs) => unprivilegedTicks(curve, phaseMs));
  const shortestWindowMs = Math.min(...armed.map(({ windowUs }) => windowUs)) / 1000;
  return [privilegedTicks(curve, new Set(armed.map(({ kind }) => kind)), shortestWindowMs)];
}
