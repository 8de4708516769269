import { sum } from '../../core/numbers.js';
import { countOf, printable } from '../../core/text.js';
import { formatDuration } from '../../core/units.js';
import type { Dataset } from '../dataset/dataset.js';
import { gapsOf } from '../incidents/gaps.js';
import { totalMs } from '../incidents/periods.js';
import { isMadeUp } from '../incidents/truth.js';
import { clockTimeOf } from './stories.js';
import type { Story } from './story.js';
import { whenOf } from './telling.js';

/** Someone who had to reset the machine wants to hear that it was not memory. */
function resetsText(stories: readonly Story[], runs: Dataset['runs']): string {
  const resets = runs.filter(
    ({ trace }) =>
      trace.aftermath === 'new-boot' && !stories.some(({ run, cameBack }) => run === trace.name && !cameBack),
  );
  const last = resets.at(-1)?.trace;
  if (!last) return '';
  const lastMs = last.timeMs.at(-1) ?? 0;
  const when = whenOf({ run: last.name, atSeconds: lastMs / 1000, began: clockTimeOf(last, lastMs) });
  return ` It breaks off ${resets.length > 1 ? `${resets.length} times, last at` : 'at'} ${when}, with memory in no trouble.`;
}

/** No story is not the same as no trouble, where some could not have been seen. */
export function summaryOf(stories: readonly Story[], { runs }: Dataset): string {
  if (runs.length > 0 && runs.every(({ trace }) => isMadeUp(trace)))
    return 'No incident: this stall was made with -stall, with no shortage of memory.';
  const incidents = stories.filter(({ isIncident }) => isIncident).length;
  const others = stories.length - incidents;
  const gapMs = sum(runs.map(({ truth }) => totalMs(truth.periods, 'gap')));
  const blindSpots = [
    runs.some(({ trace }) => gapsOf(trace).length > 0) && `${formatDuration(gapMs)} of that has no samples`,
    runs.some(({ trace }) => trace.facts?.watch?.seesDaemonKills === false) &&
      "without the journal, a daemon's kill would not show",
    runs.some(({ truth }) => !truth.freezes) && 'without a canary, a freeze would not show',
    runs.some(({ trace }) => !trace.series.has('oom_kill') && !trace.series.has('cg.oom_kill')) &&
      'without a count of kills, a kill would not show',
  ];
  const counts = `${incidents > 0 ? countOf(incidents, 'incident') : 'No incident'}${others > 0 ? `, and ${countOf(others, 'other event')},` : ''}`;
  const length = formatDuration(sum(runs.map(({ truth }) => truth.durationMs)));
  const seen = [`${counts} in ${length} of recording`, ...blindSpots].filter(Boolean).join('; ');
  return printable(`${seen}.${resetsText(stories, runs)}`);
}
