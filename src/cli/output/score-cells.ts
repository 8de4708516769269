import type { ScoreFigures } from '../../analysis/scoring/score.js';

export const SCORE_HEADINGS: readonly string[] = ['caught', 'missed', 'lead s', 'false', 'in alarm %'];

export function scoreCells({
  caught,
  missed,
  leadSeconds,
  falseAlarms,
  alarmPercent,
}: Record<keyof ScoreFigures, number | null>): string[] {
  return [caught, missed, leadSeconds?.toFixed(1), falseAlarms, alarmPercent?.toFixed(1)].map((cell) =>
    String(cell ?? '-'),
  );
}
