import type { Dataset } from '../../analysis/dataset/dataset.js';
import { frozenMsOf, frozenSecondsOf, timeByKind } from '../../analysis/incidents/truth.js';
import { compare, type Entry } from '../../analysis/scoring/comparison.js';
import { bestDetector } from '../../analysis/tuning/best-detector.js';
import { UsageError } from '../../core/errors.js';
import { option, plainText } from '../../core/options.js';
import { printable, quoted, suggest } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import { KILL_HEADINGS, killCells } from '../../report/text/kill-cells.js';
import {
  describeGroup,
  describeKillMethod,
  describeMethod,
  describeOutcome,
  remarksOf,
} from '../../report/text/narration.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { type Command, operandsOf } from '../command.js';
import { DATASET_OPTIONS, requestOf } from '../input/dataset-input.js';
import { DETECTOR_OPTIONS, loadForDetectors } from '../input/detector-input.js';
import { configRoot } from '../input/tool-input.js';
import { answerText, warnOf } from '../output/answer-text.js';
import { SCORE_HEADINGS, scoreCells } from '../output/score-cells.js';
import { alignedTable, csvOf, jsonlOf } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

type Format = 'table' | 'csv' | 'jsonl';

const explained = option('explain', plainText('NAME'), 'Say why this detector fired in each run, or how near it came');

function runTable({ runs }: Dataset): string {
  const rows = runs.map(({ trace, truth }) => {
    const frozenMs = frozenMsOf(truth);
    return [
      trace.name,
      ...Object.values(timeByKind([truth])).map((seconds) => seconds.toFixed(1)),
      describeOutcome(truth) + (frozenMs ? `; frozen for ${formatSeconds(frozenMs)}` : ''),
    ];
  });
  return alignedTable(
    [['run', 'calm s', 'approach s', 'incident s', 'unknown s', ''], ...rows],
    (column) => column > 0 && column < 5,
  );
}

function scoreboard(entries: readonly Entry[], { runs, judging }: Dataset): string {
  const headings = ['#', 'detector', 'cost', ...SCORE_HEADINGS, 'left MiB', ''];
  const rows = entries.map(({ standing }) => [
    String(standing.rankInGroup ?? '-'),
    standing.detector,
    String(standing.cost ?? '-'),
    ...scoreCells(standing),
    String(standing.memoryLeftMib ?? '-'),
    remarksOf(standing),
  ]);
  const [heading, ...lines] = alignedTable(
    [headings, ...rows],
    (column) => column !== 1 && column < headings.length - 1,
  ).split('\n');
  const groups = entries.map((entry, index) => {
    if (entry.standing.group === entries[index - 1]?.standing.group) return `${lines[index]}\n`;
    const title = printable(describeGroup(entry, runs.length, judging.missWeight));
    return `\n${title}\n${entry.standing.group === null ? '' : `${heading}\n`}${lines[index]}\n`;
  });
  const legend = [
    describeMethod(judging),
    '"lead" and "left" (memory left at the first alarm) are means over the incidents caught. -explain NAME tells more.',
    entries.some(({ standing }) => standing.wholeMachine) &&
      'A detector that reads the whole machine cannot see the limit of the cgroup that a run was about.',
  ];
  return `${groups.join('')}\n${legend.filter(Boolean).join('\n')}\n`;
}

/** Those that were scored on the most runs, with no wrong kill first and then the least frozen time. */
function killerTable(entries: readonly Entry[], { judging }: Dataset): string {
  const killers = entries.flatMap(({ standing, kills }) => (kills ? [{ ...standing, kills }] : []));
  if (killers.length === 0) return '';
  killers.sort(
    (left, right) =>
      right.scoredRuns - left.scoredRuns ||
      left.kills.wrongKills - right.kills.wrongKills ||
      (left.kills.frozenSeconds ?? 0) - (right.kills.frozenSeconds ?? 0),
  );
  const rows = killers.map(({ detector, scoredRuns, kills }) => [detector, String(scoredRuns), ...killCells(kills)]);
  const table = alignedTable([['judged as a killer', 'runs', ...KILL_HEADINGS], ...rows], (column) => column > 0);
  return `\n${table}\n${describeKillMethod(judging)}\n`;
}

function ranking(entries: readonly Entry[], dataset: Dataset, format: Format): string {
  const answer = bestDetector(entries, dataset);
  const [first, ...others] = entries.map(({ standing }) => standing);
  if (format === 'table')
    return `${answerText(answer, dataset.caveats)}\n${runTable(dataset)}${scoreboard(entries, dataset)}${killerTable(entries, dataset)}`;
  // Every line is a detector's, so the answer rides on the first.
  if (format === 'jsonl') return jsonlOf([{ ...first, answer, caveats: dataset.caveats }, ...others]);
  note(answer.headline);
  return csvOf(entries.map(({ standing }) => standing));
}

function explain(entries: readonly Entry[], { runs }: Dataset, name: string, format: Format): string {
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
      incidents: describeOutcome(truth),
      lines,
      more: { frozenSeconds: frozenSecondsOf([truth]), ...timeByKind([truth]) },
    };
  });
  const records = byRun.map(({ lines, more, ...run }) => ({
    detector: name,
    definition,
    ...run,
    explanation: lines.join('\n'),
    ...more,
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
  usage: '[options] DIR|FILE...',
  description:
    'Run every detector over recordings or logs, say which to use and how sure that is, and rank them all by false alarms and misses.',
  example: "memory-pressure compare examples/*.jsonl.gz -rule 'psi_full > 20 and mem_pcnt > 90 for 5s'",
  options: [...DETECTOR_OPTIONS, configRoot, explained, ...DATASET_OPTIONS, outputFormat],
  async execute(invocation) {
    const request = requestOf(invocation, command);
    const files = operandsOf(invocation, 'FILE...').map((path) => ({ path }));
    const { dataset, detectors } = await loadForDetectors(files, request);
    const entries = compare(dataset.runs, detectors, dataset.judging.missWeight);
    const [name, format] = [request.settings.get(explained), request.settings.get(outputFormat)];
    const text = name === undefined ? ranking(entries, dataset, format) : explain(entries, dataset, name, format);
    dataset.readings.forEach(note);
    warnOf(dataset.caveats, name === undefined && format === 'table');
    await printResult(text);
    return 0;
  },
};
