import { addScores, byWarnings, costOf, meanLeadMs, type Score, subtractScore } from '../scoring/score.js';

export type Level = 'medium' | 'critical';

/** The scores of candidates, by family and then by step. A family is one ladder of thresholds. */
export type ScoreGrid = readonly (readonly Score[])[];

/** A stretch of steps in one family that all do about as well. */
export interface Choice {
  readonly family: number;
  readonly lowStep: number;
  readonly highStep: number;
  /** The middle, which is the furthest from both ways of going wrong. */
  readonly step: number;
}

/** A medium trigger keeps this share of the best lead time, and gives up the rest for a safer threshold. */
const LEAD_KEPT = 0.9;
/** A critical trigger should still leave this long to act. */
const TIME_TO_ACT_MS = 1000;

export function pooled(grids: readonly ScoreGrid[]): ScoreGrid {
  return (
    grids[0]?.map((steps, family) =>
      steps.map((_, step) => addScores(grids.map((grid) => grid[family]?.[step] as Score))),
    ) ?? []
  );
}

export function without(all: ScoreGrid, part: ScoreGrid): ScoreGrid {
  return all.map((steps, family) => steps.map((score, step) => subtractScore(score, part[family]?.[step] as Score)));
}

/** Tells the candidates that do about as well as the best. Medium goes by cost; critical fears false alarms first. */
export function nearBest(
  level: Level,
  grid: ScoreGrid,
  missWeight: number,
  leadKept = LEAD_KEPT,
): (score: Score) => boolean {
  const faultsOf = (score: Score): number => (level === 'medium' ? costOf(score, missWeight) : score.falseAlarms);
  const byFaults = (left: Score, right: Score): number =>
    faultsOf(left) - faultsOf(right) || right.caught - left.caught;
  let best: Score | undefined;
  for (const steps of grid) {
    for (const score of steps)
      if (score.caught > 0 && (!best || (byFaults(score, best) || best.leadSumMs - score.leadSumMs) < 0)) best = score;
  }
  if (!best) return () => false;
  const [goal, leadMs] = [best, leadKept * (meanLeadMs(best) ?? 0)];
  const neededLeadMs = level === 'critical' ? Math.min(leadMs, TIME_TO_ACT_MS) : leadMs;
  return (score) => byFaults(score, goal) === 0 && (meanLeadMs(score) ?? 0) >= neededLeadMs;
}

export function widestStretch(
  grid: ScoreGrid,
  isGood: (score: Score, family: number, step: number) => boolean,
): Choice | undefined {
  let widest: Choice | undefined;
  for (const [family, steps] of grid.entries()) {
    for (let lowStep = 0, highStep = 0; highStep < steps.length; highStep++) {
      if (!isGood(steps[highStep] as Score, family, highStep)) lowStep = highStep + 1;
      else if (!widest || highStep - lowStep > widest.highStep - widest.lowStep)
        widest = { family, lowStep, highStep, step: (lowStep + highStep) >> 1 };
    }
  }
  return widest;
}

/** Undefined when no candidate warns of anything. */
export function chooseTriggers(grid: ScoreGrid, missWeight: number): Record<Level, Choice | undefined> {
  const medium = widestStretch(grid, nearBest('medium', grid, missWeight));
  const isCertain = nearBest('critical', grid, missWeight);
  // Only a higher threshold of the same kind and window is sure to be stricter, so that is tried first.
  const stricter =
    medium &&
    widestStretch(grid, (score, family, step) => family === medium.family && step > medium.step && isCertain(score));
  return { medium, critical: stricter ?? widestStretch(grid, isCertain) };
}

/** For each count of false alarms up to half the calm minutes, the candidate that does best, where that beats every quieter one. */
export function tradeOff(scores: ScoreGrid): { family: number; step: number; score: Score }[] {
  const bestByFalseAlarms = new Map<number, { family: number; step: number; score: Score }>();
  for (const [family, steps] of scores.entries()) {
    for (const [step, score] of steps.entries()) {
      const best = bestByFalseAlarms.get(score.falseAlarms);
      if (
        score.caught > 0 &&
        2 * score.falseAlarms <= score.calmMinutes &&
        (!best || byWarnings(score, best.score) > 0)
      )
        bestByFalseAlarms.set(score.falseAlarms, { family, step, score });
    }
  }
  const front: ReturnType<typeof tradeOff> = [];
  for (const [, point] of [...bestByFalseAlarms].sort(([left], [right]) => left - right)) {
    const last = front.at(-1);
    if (!last || byWarnings(point.score, last.score) > 0) front.push(point);
  }
  return front;
}
