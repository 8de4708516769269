import type { Truth } from '../harm/incidents.js';

/** Start and end times in turn, in order. Flat, because the tuner makes thousands of these. */
export type Alarms = readonly number[];

export interface Score {
  incidents: number;
  caught: number;
  falseAlarms: number;
  /** Over the incidents caught. */
  leadSumMs: number;
  alarmMs: number;
  durationMs: number;
}

/** How long an event keeps its alarm on: the default of -psiTrigTimeout. */
export const EVENT_HOLD_MS = 5000;

/** Adds a span, merging it with the last one where they touch. */
export function extendAlarms(alarms: number[], startMs: number, endMs: number): void {
  if (alarms.length > 0 && startMs <= (alarms[alarms.length - 1] as number)) alarms[alarms.length - 1] = endMs;
  else alarms.push(startMs, endMs);
}

export function alarmsOfEvents(eventsMs: readonly number[]): Alarms {
  const alarms: number[] = [];
  for (const atMs of eventsMs) extendAlarms(alarms, atMs, atMs + EVENT_HOLD_MS);
  return alarms;
}

/** `onWarning` gets the start of the first alarm that warned of each incident caught. */
export function scoreAlarms(
  alarms: Alarms,
  { incidents, durationMs, horizonMs }: Truth,
  onWarning?: (alarmMs: number) => void,
): Score {
  const score = { incidents: incidents.length, caught: 0, falseAlarms: 0, leadSumMs: 0, alarmMs: 0, durationMs };
  let nextOpen = 0;
  let nextUnwarned = 0;
  for (let index = 0; index < alarms.length; index += 2) {
    const startMs = alarms[index] as number;
    const endMs = alarms[index + 1] as number;
    score.alarmMs += Math.max(0, Math.min(endMs, durationMs) - startMs);
    while ((incidents[nextOpen]?.endMs ?? Infinity) + horizonMs < startMs) nextOpen++;
    // An alarm during an incident, or in the recovery after it, is neither a warning nor false.
    if ((incidents[nextOpen]?.startMs ?? Infinity) - horizonMs >= endMs) score.falseAlarms++;
    for (; (incidents[nextUnwarned]?.startMs ?? Infinity) - horizonMs < endMs; nextUnwarned++) {
      const leadMs = (incidents[nextUnwarned]?.startMs ?? 0) - startMs;
      if (leadMs <= 0) continue;
      score.caught++;
      // Capped, or an alarm that is always on would seem the earliest.
      score.leadSumMs += Math.min(leadMs, horizonMs);
      onWarning?.(startMs);
    }
  }
  return score;
}

export function addScores(scores: readonly Score[]): Score {
  const total = { incidents: 0, caught: 0, falseAlarms: 0, leadSumMs: 0, alarmMs: 0, durationMs: 0 };
  for (const score of scores) {
    total.incidents += score.incidents;
    total.caught += score.caught;
    total.falseAlarms += score.falseAlarms;
    total.leadSumMs += score.leadSumMs;
    total.alarmMs += score.alarmMs;
    total.durationMs += score.durationMs;
  }
  return total;
}

export function meanLeadMs({ caught, leadSumMs }: Score): number | null {
  return caught > 0 ? leadSumMs / caught : null;
}

/** Negative when `left` is better: more caught, then fewer false alarms, then earlier, then less time in alarm. */
export function compareScores(left: Score, right: Score): number {
  return (
    right.caught - left.caught ||
    left.falseAlarms - right.falseAlarms ||
    right.leadSumMs - left.leadSumMs ||
    left.alarmMs - right.alarmMs
  );
}

/** A score as every output shows it. */
export type ScoreFigures = {
  caught: number;
  missed: number;
  leadSeconds: number | null;
  falseAlarms: number;
  alarmPercent: number | null;
};

export function figuresOf(score: Score): ScoreFigures {
  const leadMs = meanLeadMs(score);
  return {
    caught: score.caught,
    missed: score.incidents - score.caught,
    leadSeconds: leadMs === null ? null : Math.round(leadMs) / 1000,
    falseAlarms: score.falseAlarms,
    alarmPercent: score.durationMs > 0 ? Math.round((10_000 * score.alarmMs) / score.durationMs) / 100 : null,
  };
}
