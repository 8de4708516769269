import { meanLeadMs, type Score } from '../scoring/score.js';

export type Level = 'medium' | 'critical';

/** A stretch of steps in one family that all do about as well. */
export interface Choice {
  readonly family: number;
  readonly lowStep: number;
  readonly highStep: number;
  /** The middle, which is the furthest from both ways of going wrong. */
  readonly step: number;
}

/** A medium trigger may give up this share of the best lead time for a safer threshold. */
const LEAD_KEPT = 0.9;
/** A critical trigger should still leave this long to act. */
const TIME_TO_ACT_MS = 1000;

/** Lower is better. Medium weighs a miss as a false alarm, and then prefers catching; critical fears false alarms first. */
function faultsOf(level: Level, { incidents, caught, falseAlarms }: Score): number {
  const missed = incidents - caught;
  if (caught === 0) return Infinity;
  return (level === 'medium' ? missed + falseAlarms : falseAlarms) * (incidents + 1) + missed;
}

function chooseTrigger(
  level: Level,
  scores: readonly (readonly Score[])[],
  isAllowed = (_family: number, _step: number): boolean => true,
): Choice | undefined {
  let fewestFaults = Infinity;
  let bestLeadMs = 0;
  for (const score of scores.flat()) {
    const faults = faultsOf(level, score);
    if (faults < fewestFaults) [fewestFaults, bestLeadMs] = [faults, 0];
    if (faults === fewestFaults) bestLeadMs = Math.max(bestLeadMs, meanLeadMs(score) ?? 0);
  }
  if (fewestFaults === Infinity) return undefined;
  const neededLeadMs = Math.min(LEAD_KEPT * bestLeadMs, level === 'critical' ? TIME_TO_ACT_MS : Infinity);
  const doesAsWell = (score: Score): boolean =>
    faultsOf(level, score) === fewestFaults && (meanLeadMs(score) ?? 0) >= neededLeadMs;

  let widest: Choice | undefined;
  for (const [family, steps] of scores.entries()) {
    let lowStep = 0;
    for (const [highStep, score] of steps.entries()) {
      if (!doesAsWell(score) || !isAllowed(family, highStep)) lowStep = highStep + 1;
      else if (!widest || highStep - lowStep > widest.highStep - widest.lowStep)
        widest = { family, lowStep, highStep, step: (lowStep + highStep) >> 1 };
    }
  }
  return widest;
}

/** Undefined when no candidate warns of anything. `scores` are by family and then by step. */
export function chooseTriggers(scores: readonly (readonly Score[])[]): Record<Level, Choice | undefined> {
  const medium = chooseTrigger('medium', scores);
  // Only a higher threshold of the same kind and window is sure to be stricter, so that is tried first.
  const stricter =
    medium && chooseTrigger('critical', scores, (family, step) => family === medium.family && step > medium.step);
  return { medium, critical: stricter ?? chooseTrigger('critical', scores) };
}

/** For each count of false alarms, the candidate that does best, where that beats every quieter one. */
export function tradeOff(scores: readonly (readonly Score[])[]): { family: number; step: number; score: Score }[] {
  const isBetter = (left: Score, right: Score): boolean =>
    (left.caught - right.caught || left.leadSumMs - right.leadSumMs) > 0;
  const bestByFalseAlarms = new Map<number, { family: number; step: number; score: Score }>();
  for (const [family, steps] of scores.entries()) {
    for (const [step, score] of steps.entries()) {
      const best = bestByFalseAlarms.get(score.falseAlarms);
      if (score.caught > 0 && (!best || isBetter(score, best.score)))
        bestByFalseAlarms.set(score.falseAlarms, { family, step, score });
    }
  }
  const front: ReturnType<typeof tradeOff> = [];
  for (const [, point] of [...bestByFalseAlarms].sort(([left], [right]) => left - right)) {
    const last = front.at(-1);
    if (!last || isBetter(point.score, last.score)) front.push(point);
  }
  return front;
}
