import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { type ToolResult, withAnswer } from '../analysis/daemons/tool-desk.js';
import type { Dataset } from '../analysis/dataset/dataset.js';
import { curveOf } from '../analysis/dataset/stall-curve.js';
import type { Detector } from '../analysis/detectors/detector.js';
import type { Engine } from '../analysis/detectors/ticks.js';
import { STORY_INPUTS, storiesOf, type Telling } from '../analysis/explain/stories.js';
import { whenOf } from '../analysis/explain/telling.js';
import { extendSpans, type Spans } from '../analysis/incidents/spans.js';
import { compare, type Entry } from '../analysis/scoring/comparison.js';
import type { Answer } from '../analysis/tuning/answer.js';
import { bestDetector } from '../analysis/tuning/best-detector.js';
import { RULE_INPUTS } from '../analysis/tuning/rule-space.js';
import { tuneRule } from '../analysis/tuning/rule-tuner.js';
import { whyLeftOut } from '../analysis/tuning/trigger-caveats.js';
import { tuneTriggers } from '../analysis/tuning/trigger-tuner.js';
import { SAMPLES_DRAWN_UNMERGED } from '../core/trace.js';
import { CHART_INPUTS, chartSeries, type DrawnPlugin } from './chart-series.js';
import { packCurve, type ReportData, type RunData } from './report-data.js';
import { factsOf, headlineOf } from './run-facts.js';
import { describeGroup, describeKillMethod, describeMethod, describeOutcome } from './text/narration.js';
import { toolsDataOf } from './tool-data.js';

export const REPORT_INPUTS: readonly string[] = [...CHART_INPUTS, ...RULE_INPUTS, ...STORY_INPUTS];

/** Past this many, a lane's alarms are merged where they lie close, so that the page stays small. */
const MAX_LANE_ALARMS = 5000;
const MAX_STORIES = 50;

/** The length of the folder that several files share, which tells the reader nothing. */
function sharedFolderLength(names: readonly string[]): number {
  const [first = ''] = names;
  let shared = names.length > 1 ? first.slice(0, first.lastIndexOf('/') + 1) : '';
  while (!names.every((name) => name.startsWith(shared))) shared = shared.replace(/[^/]*\/$/, '');
  return shared.length;
}

function drawable(alarms: Spans, durationMs: number): Spans {
  const nearMs = alarms.length > 2 * MAX_LANE_ALARMS ? durationMs / MAX_LANE_ALARMS : 0;
  const merged: number[] = [];
  for (let index = 0; index < alarms.length; index += 2) {
    const [startMs, lastEndMs = -Infinity] = [alarms[index] as number, merged.at(-1)];
    extendSpans(merged, startMs - lastEndMs < nearMs ? lastEndMs : startMs, alarms[index + 1] as number);
  }
  return merged;
}

function runsOf(
  { runs }: Dataset,
  entries: readonly Entry[],
  plugins: readonly DrawnPlugin[],
  folderLength: number,
): RunData[] {
  // A month of a watch is thirty long runs, most of them calm.
  const longCalm = runs.filter(
    ({ trace, truth }) => trace.timeMs.length > SAMPLES_DRAWN_UNMERGED && truth.incidents.length === 0,
  );
  return runs.map((run, index) => {
    const { trace, truth } = run;
    const outcomes = entries.map(({ detector, outcomes }) => ({ detector: detector.name, outcome: outcomes[index] }));
    const curve = whyLeftOut(run) ? undefined : curveOf(trace);
    return {
      name: trace.name.slice(folderLength),
      outcome: describeOutcome(truth),
      facts: factsOf(run),
      truth,
      ...chartSeries(trace, plugins, longCalm.includes(run) ? longCalm.length : 1),
      lanes: outcomes.flatMap(({ detector, outcome }) => {
        if (!outcome || 'missing' in outcome) return [];
        const { alarms, warningsMs, score } = outcome.detection;
        return [{ detector, alarms: drawable(alarms, truth.durationMs), warningsMs, score }];
      }),
      notScored: outcomes.filter(({ outcome }) => outcome && 'missing' in outcome).map(({ detector }) => detector),
      curve: curve ? packCurve(curve) : null,
    };
  });
}

/** Advice comes first, by its cost on unseen runs. With none, the best fit that came nearest does. */
function byMerit(left: Answer, right: Answer, missWeight: number): number {
  const nearness = ({ heldOut, ownRuns }: Answer): number => {
    const figures = heldOut ?? ownRuns;
    return figures ? figures.falseAlarms + missWeight * figures.missed : Infinity;
  };
  const isFailure = ({ verdict }: Answer): number => Number(verdict === 'nothing-separates');
  return (
    (left.cost ?? Infinity) - (right.cost ?? Infinity) ||
    right.evidence.runs - left.evidence.runs ||
    isFailure(left) - isFailure(right) ||
    (left.cost === null && nearness(left) - nearness(right)) ||
    0
  );
}

/** Users' text enters only as JSON, and the policy lets nothing run or load but our own script. */
function pageOf(data: ReportData): string {
  const [script = '', style] = ['page.js', 'page.css'].map((name) =>
    readFileSync(new URL(name, import.meta.url), 'utf8'),
  );
  const scriptHash = createHash('sha256').update(script).digest('base64');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${scriptHash}'">
<link rel="icon" href="data:,">
<title>memory-pressure report</title>
<style>${style}</style>
</head>
<body>
<noscript>This report draws itself with JavaScript. It loads nothing from the network.</noscript>
<script type="application/json" id="report-data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** Answers for the same runs that have since been held against fresh ones, by the name that `tune -for` takes. */
export type CheckedAnswers = ReadonlyMap<string, Answer<unknown>>;

/** One self-contained HTML page, and the caveats that it shows. */
export function buildReport(
  dataset: Dataset,
  detectors: readonly Detector[],
  engine: Engine,
  plugins: readonly DrawnPlugin[],
  tools: readonly ToolResult[],
  checked: CheckedAnswers = new Map(),
  telling: Omit<Telling, 'entries'> = {},
): { text: string; caveats: readonly string[]; hasNames: boolean } {
  const { runs, judging } = dataset;
  const entries = compare(runs, detectors, judging.missWeight);
  const tuning = tuneTriggers(dataset, engine);
  const ruleTuning = tuneRule(
    dataset,
    engine,
    plugins.flatMap(({ columns }) => columns),
  );
  const latest = <T>(name: string, answer: T): T => (checked.get(name) as T | undefined) ?? answer;
  const answers = [
    { title: 'A PSI trigger', command: 'tune', answer: latest('trigger', tuning.answer) },
    { title: 'A rule of stall and memory', command: 'tune -for rule', answer: latest('rule', ruleTuning.answer) },
    { title: 'A ready-made detector', command: 'compare', answer: bestDetector(entries, dataset) },
  ];
  const caveats = [...new Set([...tuning.caveats, ...ruleTuning.caveats])];
  const openers = entries.filter(({ standing }, index) => standing.group !== entries[index - 1]?.standing.group);
  const folderLength = sharedFolderLength(runs.map(({ trace }) => trace.name));
  const { stories, count } = storiesOf(dataset, { ...telling, entries }, MAX_STORIES);
  const text = pageOf({
    headline: headlineOf(runs),
    answers: answers.sort((left, right) => byMerit(left.answer, right.answer, judging.missWeight)),
    caveats,
    stories: stories.map((story) => ({
      when: whenOf({ ...story, run: story.run.slice(folderLength) }),
      run: runs.findIndex(({ trace }) => trace.name === story.run),
      atSeconds: story.atSeconds,
      headline: story.headline,
      details: story.details,
    })),
    storyCount: count,
    method: `An incident is a kill for lack of memory, a blown fuse, or a freeze of the canary. ${describeMethod(judging)}`,
    missWeight: judging.missWeight,
    runs: runsOf(dataset, entries, plugins, folderLength),
    standings: entries.map(({ standing }) => standing),
    groups: openers.map((entry) => ({
      group: entry.standing.group,
      title: describeGroup(entry, runs.length, judging.missWeight),
    })),
    tuning,
    ...toolsDataOf(
      tools.map((result) => withAnswer(result, latest(result.name, result.tuning.answer))),
      dataset,
    ),
    killMethod: describeKillMethod(judging),
  });
  return { text, caveats, hasNames: stories.some(({ hasNames }) => hasNames) };
}
