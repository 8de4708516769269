import type { ReportData } from '../report-data.js';
import { detailList } from './answer-parts.js';
import { button, html, section } from './dom.js';
import type { JumpTo } from './runs.js';

const OPEN_AT_FIRST = 3;

/** Absent when nothing happened. */
export function createStories(
  { stories, storyCount, runs, worstRun }: ReportData,
  jumpTo: JumpTo,
): HTMLElement | false {
  const firstOpen = stories.findLastIndex(({ run }) => run === worstRun);
  const cards = stories.map(({ when, headline, details, run, atSeconds }, index) =>
    html(
      'details',
      { class: 'card story', open: stories.length <= OPEN_AT_FIRST || index === firstOpen },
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
      detailList(details),
      button('Show in the charts', () => jumpTo(run, 1000 * atSeconds), { id: `story-${index}` }),
    ),
  );
  const leftOut =
    storyCount > stories.length &&
    html('p', { class: 'small' }, `The last ${stories.length} of ${storyCount}. The explain command lists them all.`);
  return stories.length > 0 && section('incidents', 'What happened', leftOut, ...cards);
}
