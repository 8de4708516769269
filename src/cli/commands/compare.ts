import { frozenSecondsOf } from '../../analysis/harm/incidents.js';
import { type Comparison, compare } from '../../analysis/scoring/comparison.js';
import { describeIncidents, remarksOf } from '../../analysis/scoring/narration.js';
import { UsageError } from '../../core/errors.js';
import { option, plainText, Settings } from '../../core/options.js';
import { printable, quoted, suggest } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { type Command, operandsOf } from '../command.js';
import { DETECTOR_OPTIONS, detectorsOf, JUDGING_OPTIONS, judgingOf, loadTraces } from '../input/analysis-input.js';
import { SCORE_HEADINGS, scoreCells } from '../output/score-cells.js';
import { alignedTable, csvOf, jsonlOf } from '../output/table.js';
import { printResult } from '../output/terminal.js';

const explained = option('explain', plainText('NAME'), 'Say why this detector fired in each run, or how near it came');

function scoreboard({ runs, entries }: Comparison): string {
  const standings = entries.map(({ standing }) => standing);
  const runRows = runs.map(({ trace, truth }) => [
    trace.name,
    formatSeconds(truth.durationMs),
    describeIncidents(truth.incidents),
    truth.frozenMs ? `frozen for ${formatSeconds(truth.frozenMs)}` : '',
  ]);
  const rows = standings.map((standing) => [
    String(standing.rank ?? '-'),
    standing.detector,
    ...scoreCells(standing),
    String(standing.memoryLeftMib ?? '-'),
    remarksOf(standing),
  ]);
  const legend = [
    runs.every(({ truth }) => truth.incidents.length === 0) &&
      'No run holds an incident, so only false alarms are scored.',
    '"lead" and "left" (memory left at the first alarm) are means over the incidents caught. -explain NAME tells more.',
    standings.some(({ wholeMachine }) => wholeMachine) &&
      'A detector marked "whole machine" cannot see the limit of the cgroup that a run was about.',
  ];
  const table = alignedTable(
    [['#', 'detector', ...SCORE_HEADINGS, 'left MiB', ''], ...rows],
    (column) => column !== 1 && column < 8,
  );
  return `${alignedTable(runRows, (column) => column === 1)}\n${table}\n${legend.filter(Boolean).join('\n')}\n`;
}

function explain({ runs, entries }: Comparison, name: string, format: 'table' | 'csv' | 'jsonl'): string {
  const entry = entries.find(({ standing }) => standing.detector === name);
  if (!entry) {
    const names = entries.map(({ standing }) => standing.detector);
    throw new UsageError(
      `-explain: there is no detector ${quoted(name)}. ${suggest(name, names, 'compare without -explain lists them.')}`,
    );
  }
  const { definition, approximation } = entry.standing;
  const byRun = runs.map(({ trace, truth }, index) => {
    const outcome = entry.outcomes[index] ?? { missing: [] };
    const lines =
      'missing' in outcome ? [`Not scored: it needs ${outcome.missing.join(', ')}.`] : outcome.detection.explain();
    return {
      file: trace.name,
      incidents: describeIncidents(truth.incidents),
      lines,
      frozenSeconds: frozenSecondsOf([truth]),
    };
  });
  const records = byRun.map(({ lines, frozenSeconds, ...run }) => ({
    detector: name,
    definition,
    ...run,
    explanation: lines.join('\n'),
    frozenSeconds,
  }));
  if (format !== 'table') return format === 'csv' ? csvOf(records) : jsonlOf(records);
  const heading = [`${name}: ${definition}`, ...(approximation ? [`Approximate: ${approximation}.`] : [])];
  const body = byRun.flatMap(({ file, incidents, lines }) => [
    '',
    `${file} (${incidents})`,
    ...lines.map((line) => `  ${line}`),
  ]);
  return `${[...heading, ...body].map(printable).join('\n')}\n`;
}

export const command: Command = {
  usage: '[options] FILE...',
  description:
    'Run every detector over recordings or row logs, and rank them: most incidents caught, then fewest false alarms, then earliest.',
  example: "memory-pressure compare examples/*.jsonl.gz -rule 'psi_full > 20 and mem_pcnt > 90 for 5s'",
  options: [...DETECTOR_OPTIONS, explained, ...JUDGING_OPTIONS, outputFormat],
  async execute(invocation) {
    const settings = new Settings(invocation.texts).validate(command.options);
    const traces = await loadTraces(operandsOf(invocation, 'FILE...'), 'everything', settings);
    const comparison = compare(traces, detectorsOf(settings, traces), judgingOf(settings));
    const standings = comparison.entries.map(({ standing }) => standing);
    const formats = {
      table: () => scoreboard(comparison),
      csv: () => csvOf(standings),
      jsonl: () => jsonlOf(standings),
    };
    const [name, format] = [settings.get(explained), settings.get(outputFormat)];
    await printResult(name === undefined ? formats[format]() : explain(comparison, name, format));
    return 0;
  },
};
