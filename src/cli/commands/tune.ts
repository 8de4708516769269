import { triggerFlag } from '../../analysis/scoring/narration.js';
import type { ScoreFigures } from '../../analysis/scoring/score.js';
import { type Tuning, tune } from '../../analysis/tuning/tuner.js';
import { Settings } from '../../core/options.js';
import { countOf, printable } from '../../core/text.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { type Command, operandsOf } from '../command.js';
import { engineOf, JUDGING_OPTIONS, judgingOf, loadTraces } from '../input/analysis-input.js';
import { SCORE_HEADINGS, scoreCells } from '../output/score-cells.js';
import { alignedTable, type Cell, csvOf, jsonlOf } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

const LEVELS = ['medium', 'critical'] as const;
const MAX_TRADE_OFF_ROWS = 10;

type Line = ScoreFigures & { role: string; trigger: string | null; rangeUs?: [number, number] };

function scoreLines(tuning: Tuning): Line[] {
  return LEVELS.flatMap((level) => {
    const suggestion = tuning[level];
    const lines: Line[] = suggestion.trigger === null ? [] : [{ ...suggestion, role: `tuned ${level}` }];
    lines.push({ ...tuning.defaults[level], role: `default ${level}` });
    if (tuning.leaveOneOut) lines.push({ ...tuning.leaveOneOut[level], role: `leave-one-out ${level}`, trigger: null });
    return lines;
  });
}

function tableOf(tuning: Tuning): string {
  const { medium, critical, runs, incidents, frozenSeconds, candidates, engine } = tuning;
  const sections = [
    `${countOf(runs, 'run')} with ${countOf(incidents, 'incident')}${frozenSeconds ? ` and ${frozenSeconds.toFixed(1)} s frozen` : ''}; ${candidates} ${engine} triggers tried.\n`,
  ];
  if (medium.trigger === null || critical.trigger === null)
    sections.push('These runs cannot tell which trigger to use.\n');
  else {
    sections.push(`  ${triggerFlag('medium', medium.trigger)} ${triggerFlag('critical', critical.trigger)}\n`);
    const ranges = Object.entries({ medium, critical }).map(([level, { rangeUs, leadSeconds, bestLeadSeconds }]) => {
      const phases = bestLeadSeconds
        ? ` By the phase of the kernel's tick, its lead is ${leadSeconds?.toFixed(1)} to ${bestLeadSeconds.toFixed(1)} s.`
        : '';
      return `For ${level}, thresholds from ${rangeUs[0]} to ${rangeUs[1]} us do about as well; this is their middle.${phases}\n`;
    });
    sections.push(ranges.join(''));
  }
  const rows = scoreLines(tuning).map((line) => [
    line.role,
    line.trigger ?? '(tuned on the other runs)',
    ...scoreCells(line),
  ]);
  if (runs > 0) sections.push(alignedTable([['', 'trigger', ...SCORE_HEADINGS], ...rows], (column) => column > 1));
  const front = tuning.tradeOff.slice(0, MAX_TRADE_OFF_ROWS).map((point) => [point.trigger, ...scoreCells(point)]);
  if (front.length > 0)
    sections.push(
      `The best that each count of false alarms buys:\n${alignedTable([['trigger', ...SCORE_HEADINGS], ...front], (column) => column > 0)}`,
    );
  if (tuning.caveats.length > 0) sections.push(tuning.caveats.map((caveat) => `Note: ${printable(caveat)}\n`).join(''));
  return sections.join('\n');
}

function recordsOf(tuning: Tuning): Record<string, Cell>[] {
  const lines: Line[] = [...scoreLines(tuning), ...tuning.tradeOff.map((point) => ({ ...point, role: 'trade-off' }))];
  return lines.map(({ role, trigger, caught, missed, leadSeconds, falseAlarms, alarmPercent, rangeUs }) => {
    return {
      role,
      trigger,
      caught,
      missed,
      leadSeconds,
      falseAlarms,
      alarmPercent,
      lowUs: rangeUs?.[0] ?? null,
      highUs: rangeUs?.[1] ?? null,
      frozenSeconds: tuning.frozenSeconds,
    };
  });
}

export const command: Command = {
  usage: '[options] FILE...',
  description:
    "Search PSI triggers with a model of the kernel's algorithm. Give it recordings of harmful runs and of harmless ones.",
  example: 'memory-pressure tune examples/*.jsonl.gz -unprivileged',
  options: [...JUDGING_OPTIONS, outputFormat],
  async execute(invocation) {
    const settings = new Settings(invocation.texts).validate(command.options);
    const traces = await loadTraces(operandsOf(invocation, 'FILE...'), 'stall', settings);
    const tuning = tune(traces, judgingOf(settings), engineOf(settings));
    const format = settings.get(outputFormat);
    if (format === 'csv') tuning.caveats.forEach(note);
    const formats = {
      table: () => tableOf(tuning),
      csv: () => csvOf(recordsOf(tuning)),
      jsonl: () => jsonlOf([tuning]),
    };
    await printResult(formats[format]());
    return 0;
  },
};
