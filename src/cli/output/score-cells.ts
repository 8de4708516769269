import type { MaybeFigures } from '../../analysis/scoring/score.js';

export const SCORE_HEADINGS: readonly string[] = ['caught', 'missed', 'lead s', 'false', 'an hour', 'in alarm %'];

export function scoreCells(figures: MaybeFigures): string[] {
  const { caught, missed, leadSeconds, falseAlarms, falseAlarmsPerHour, alarmPercent } = figures;
  return [caught, missed, leadSeconds?.toFixed(1), falseAlarms, falseAlarmsPerHour, alarmPercent?.toFixed(1)].map(
    (cell) => String(cell ?? '-'),
  );
}
