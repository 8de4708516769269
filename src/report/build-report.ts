import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Detector } from '../analysis/detectors/detector.js';
import type { Judging } from '../analysis/harm/incidents.js';
import { curveOf } from '../analysis/model/stall-curve.js';
import type { Engine } from '../analysis/model/trigger-model.js';
import { type Comparison, compare } from '../analysis/scoring/comparison.js';
import { describeIncidents } from '../analysis/scoring/narration.js';
import { tune } from '../analysis/tuning/tuner.js';
import type { Trace } from '../core/trace.js';
import { factsOf, findingsOf, headlineOf } from './answer.js';
import { chartSeries } from './chart-series.js';
import { packCurve, type ReportData, type RunData } from './report-data.js';

/** The folder that several files share tells the reader nothing. */
function withShortNames(traces: readonly Trace[]): readonly Trace[] {
  const first = traces[0]?.name ?? '';
  let shared = traces.length > 1 ? first.slice(0, first.lastIndexOf('/') + 1) : '';
  while (!traces.every(({ name }) => name.startsWith(shared))) shared = shared.replace(/[^/]*\/$/, '');
  return traces.map((trace) => ({ ...trace, name: trace.name.slice(shared.length) }));
}

function runsOf({ runs, entries }: Comparison): RunData[] {
  return runs.map((run, index) => {
    const outcomes = entries.map(({ standing, outcomes }) => ({
      detector: standing.detector,
      outcome: outcomes[index],
    }));
    const curve = curveOf(run.trace);
    return {
      name: run.trace.name,
      outcome: describeIncidents(run.truth.incidents),
      facts: factsOf(run),
      truth: run.truth,
      ...chartSeries(run.trace),
      lanes: outcomes.flatMap(({ detector, outcome }) =>
        outcome && 'detection' in outcome ? [{ detector, alarms: outcome.detection.alarms }] : [],
      ),
      notScored: outcomes.filter(({ outcome }) => outcome && 'missing' in outcome).map(({ detector }) => detector),
      curve: curve ? packCurve(curve) : null,
    };
  });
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

/** One self-contained HTML page. */
export function buildReport(
  namedTraces: readonly Trace[],
  detectors: readonly Detector[],
  judging: Judging,
  engine: Engine,
): string {
  const traces = withShortNames(namedTraces);
  const comparison = compare(traces, detectors, judging);
  const [harm, horizon] = [judging.harmMs / 1000, judging.horizonMs / 1000];
  return pageOf({
    headline: headlineOf(comparison.runs),
    findings: findingsOf(comparison),
    method: `An incident is a kill for lack of memory, a blown fuse, or a freeze of the canary: one stall of ${harm} s, or three times as long of mostly waiting. An alarm that is on in the ${horizon} s before one is a warning. One that begins during it, or in the ${horizon} s after, is late. Any other is false.`,
    runs: runsOf(comparison),
    standings: comparison.entries.map(({ standing }) => standing),
    tuning: tune(traces, judging, engine),
  });
}
