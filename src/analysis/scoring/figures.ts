// A score as every output shows it. Null is a figure that the runs cannot give.
import { HOUR_MS } from '../../core/units.js';
import { addScores, meanLeadMs, type Score } from './score.js';

const percentOf = (part: number, whole: number, decimals = 1): number | null =>
  whole > 0 ? Number(((100 * part) / whole).toFixed(decimals)) : null;

export const sparedPercentOf = ({ sparedMs, harmMs }: Score): number | null => percentOf(sparedMs, harmMs);

export type ScoreFigures = {
  caught: number;
  missed: number;
  leadSeconds: number | null;
  falseAlarms: number;
  alarmPercent: number | null;
  /** For each calm hour. */
  falseAlarmsPerHour: number | null;
  sparedPercent: number | null;
  /** Leaves out the kills. */
  sparedWaitingPercent: number | null;
};

export function figuresOf(score: Score): ScoreFigures {
  const leadMs = meanLeadMs(score);
  return {
    caught: score.caught,
    missed: score.incidents - score.caught,
    leadSeconds: leadMs === null ? null : Math.round(leadMs) / 1000,
    falseAlarms: score.falseAlarms,
    alarmPercent: percentOf(score.alarmMs, score.seenMs, 2),
    falseAlarmsPerHour: score.calmMs > 0 ? Number(((HOUR_MS * score.falseAlarms) / score.calmMs).toPrecision(3)) : null,
    sparedPercent: sparedPercentOf(score),
    sparedWaitingPercent: percentOf(score.sparedWaitMs, score.waitedMs),
  };
}

export type MaybeFigures = Record<keyof ScoreFigures, number | null>;

export const NOT_SCORED = Object.fromEntries(
  Object.keys(figuresOf(addScores([]))).map((key) => [key, null]),
) as MaybeFigures;

/** The same score, for a daemon whose alarm is a kill. */
export type KillFigures = Pick<Score, 'stopped' | 'incidents'> &
  Record<'frozenSeconds' | 'memoryLeftMib' | 'swapLeftMib' | 'sparedPercent', number | null> & {
    wrongKills: number;
    isFrozenAtLeast: boolean;
  };

export function killFiguresOf(score: Score): KillFigures {
  const { falseAlarms, frozenMs, stopped, incidents, cutShort, unfelt } = score;
  const meanOf = (sumMib: number): number | null => (sumMib / stopped >= 0 ? Math.round(sumMib / stopped) : null);
  return {
    wrongKills: falseAlarms,
    frozenSeconds: unfelt > 0 && frozenMs === 0 ? null : frozenMs / 1000,
    isFrozenAtLeast: cutShort + unfelt > 0,
    stopped,
    incidents,
    memoryLeftMib: meanOf(score.memoryLeftMib),
    swapLeftMib: meanOf(score.swapLeftMib),
    sparedPercent: sparedPercentOf(score),
  };
}
