import type { ReportData } from '../report-data.js';
import { button, html, section } from './dom.js';
import { evidenceOf } from './opening.js';

const OPEN_AT_FIRST = 3;

/** Absent when nothing happened. */
export function createStories(
  { stories, storyCount, runs }: ReportData,
  show: (run: number, atMs: number) => void,
): HTMLElement | false {
  const cards = stories.map(({ when, headline, details, run, atSeconds }, index) =>
    html(
      'details',
      { class: 'card story', open: stories.length <= OPEN_AT_FIRST || index === stories.length - 1 },
      html(
        'summary',
        {},
        html('strong', {}, `${headline}.`),
        html(
          'small',
          {},
          `${when}${runs.length > 1 && !when.includes(runs[run]?.name ?? '') ? `, in ${runs[run]?.name}` : ''}`,
        ),
      ),
      ...evidenceOf({ suggestion: null, details }),
      button('Show in the charts', () => show(run, 1000 * atSeconds)),
    ),
  );
  const leftOut =
    storyCount > stories.length &&
    html('p', { class: 'small' }, `The last ${stories.length} of ${storyCount}. explain tells all.`);
  return stories.length > 0 && section('incidents', 'What happened', leftOut, ...cards);
}
