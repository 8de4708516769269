import { HOUR_MS, MINUTE_MS } from '../../core/units.js';
import { totalMs } from '../incidents/periods.js';
import type { Truth } from '../incidents/truth.js';

/** Whole numbers all, so that a sum does not depend on the order of the runs. */
export interface Score {
  readonly incidents: number;
  readonly caught: number;
  /** Over the incidents caught. */
  readonly leadSumMs: number;
  /** The calm minutes in which the alarm was on. */
  readonly falseAlarms: number;
  /** A run's last, broken minute counts as one. */
  readonly calmMinutes: number;
  readonly calmMs: number;
  readonly alarmMs: number;
  /** The run without its gaps. */
  readonly seenMs: number;
}

const NO_SCORE: Score = {
  incidents: 0,
  caught: 0,
  leadSumMs: 0,
  falseAlarms: 0,
  calmMinutes: 0,
  calmMs: 0,
  alarmMs: 0,
  seenMs: 0,
};

/** Of a detector that never fires. */
export function silentScore({ incidents, periods }: Truth): Score {
  const calmMs = totalMs(periods, 'calm');
  return {
    ...NO_SCORE,
    incidents: incidents.length,
    calmMinutes: Math.ceil(calmMs / MINUTE_MS),
    calmMs: Math.round(calmMs),
    seenMs: Math.round(totalMs(periods, 'calm', 'approach', 'incident', 'unknown')),
  };
}

function combined(left: Score, right: Score, sign: 1 | -1): Score {
  return {
    incidents: left.incidents + sign * right.incidents,
    caught: left.caught + sign * right.caught,
    leadSumMs: left.leadSumMs + sign * right.leadSumMs,
    falseAlarms: left.falseAlarms + sign * right.falseAlarms,
    calmMinutes: left.calmMinutes + sign * right.calmMinutes,
    calmMs: left.calmMs + sign * right.calmMs,
    alarmMs: left.alarmMs + sign * right.alarmMs,
    seenMs: left.seenMs + sign * right.seenMs,
  };
}

export function addScores(scores: readonly Score[]): Score {
  return scores.reduce((total, score) => combined(total, score, 1), NO_SCORE);
}

export function subtractScore(total: Score, part: Score): Score {
  return combined(total, part, -1);
}

export function meanLeadMs({ caught, leadSumMs }: Score): number | null {
  return caught > 0 ? leadSumMs / caught : null;
}

export function costOf({ falseAlarms, incidents, caught }: Score, missWeight: number): number {
  return falseAlarms + missWeight * (incidents - caught);
}

/** On the runs of a score. "Always" is credited with every incident, or anything would beat it. */
export function baselineCosts(
  { incidents, calmMinutes }: Score,
  missWeight: number,
): { never: number; always: number } {
  return { never: missWeight * incidents, always: calmMinutes };
}

/** Negative when `left` is better: a lower cost, then earlier, then less time in alarm. */
export function compareScores(left: Score, right: Score, missWeight: number): number {
  return (
    costOf(left, missWeight) - costOf(right, missWeight) ||
    (meanLeadMs(right) ?? 0) - (meanLeadMs(left) ?? 0) ||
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
  /** For each calm hour. */
  falseAlarmsPerHour: number | null;
};

export function figuresOf(score: Score): ScoreFigures {
  const leadMs = meanLeadMs(score);
  return {
    caught: score.caught,
    missed: score.incidents - score.caught,
    leadSeconds: leadMs === null ? null : Math.round(leadMs) / 1000,
    falseAlarms: score.falseAlarms,
    alarmPercent: score.seenMs > 0 ? Math.round((10_000 * score.alarmMs) / score.seenMs) / 100 : null,
    falseAlarmsPerHour: score.calmMs > 0 ? Number(((HOUR_MS * score.falseAlarms) / score.calmMs).toPrecision(3)) : null,
  };
}

/** All null for what could not be scored. */
export type MaybeFigures = Record<keyof ScoreFigures, number | null>;

export const NOT_SCORED: MaybeFigures = {
  caught: null,
  missed: null,
  leadSeconds: null,
  falseAlarms: null,
  alarmPercent: null,
  falseAlarmsPerHour: null,
};

/** Worst first: by incidents caught, and then by lead. */
export const byWarnings = (left: Score, right: Score): number =>
  left.caught - right.caught || left.leadSumMs - right.leadSumMs;
