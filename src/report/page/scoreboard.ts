import type { Standing } from '../../analysis/scoring/comparison.js';
import { remarksOf } from '../../analysis/scoring/narration.js';
import type { ReportData } from '../report-data.js';
import { button, html, section } from './dom.js';

type SortKey =
  'rank' | 'detector' | 'caught' | 'missed' | 'leadSeconds' | 'memoryLeftMib' | 'falseAlarms' | 'alarmPercent';

/** `bestFirst` is the direction of the first click. */
const COLUMNS: readonly { key: SortKey; heading: string; decimals?: number; bestFirst: 1 | -1 }[] = [
  { key: 'rank', heading: 'Rank', bestFirst: 1 },
  { key: 'detector', heading: 'Detector', bestFirst: 1 },
  { key: 'caught', heading: 'Caught', bestFirst: -1 },
  { key: 'missed', heading: 'Missed', bestFirst: 1 },
  { key: 'leadSeconds', heading: 'Lead (s)', decimals: 1, bestFirst: -1 },
  { key: 'falseAlarms', heading: 'False alarms', bestFirst: 1 },
  { key: 'alarmPercent', heading: 'In alarm (%)', decimals: 1, bestFirst: 1 },
  { key: 'memoryLeftMib', heading: 'Left (MiB)', bestFirst: -1 },
];

function rowOf(standing: Standing): HTMLTableRowElement {
  const cells = COLUMNS.map(({ key, decimals = 0 }) => {
    if (key === 'detector') return html('th', { scope: 'row' }, standing.detector);
    return html('td', { class: 'number', 'data-key': key }, standing[key]?.toFixed(decimals) ?? '–');
  });
  const remarks = remarksOf(standing);
  const definition = html(
    'td',
    { class: 'definition' },
    html('code', {}, standing.definition),
    remarks && html('em', { title: standing.approximation ?? undefined }, remarks),
  );
  return html('tr', { class: standing.scoredRuns > 0 ? undefined : 'silent' }, ...cells, definition);
}

export function createScoreboard({ standings, method, runs }: ReportData): HTMLElement {
  const body = html('tbody');
  const sortBy = (key: SortKey, direction: number): void => {
    const sorted = standings.toSorted(({ [key]: left }, { [key]: right }) => {
      // A missing value is neither high nor low, so it always goes last.
      if (left === null || right === null) return Number(left === null) - Number(right === null);
      return direction * (typeof left === 'string' ? left.localeCompare(String(right)) : left - Number(right));
    });
    body.replaceChildren(...sorted.map(rowOf));
    for (const [index, heading] of headings.entries())
      heading.ariaSort = COLUMNS[index]?.key !== key ? null : direction > 0 ? 'ascending' : 'descending';
  };
  const headings = COLUMNS.map(({ key, heading, bestFirst }) => {
    const nextDirection = (): number => ({ ascending: -1, descending: 1 })[cell.ariaSort as 'ascending'] ?? bestFirst;
    const cell: HTMLElement = html(
      'th',
      { scope: 'col', class: key === 'detector' ? undefined : 'number' },
      button(heading, () => sortBy(key, nextDirection()), { class: 'sort' }),
    );
    return cell;
  });
  sortBy('rank', 1);
  const table = html(
    'table',
    {},
    html('thead', {}, html('tr', {}, ...headings, html('th', { scope: 'col' }, 'Rule'))),
    body,
  );
  return section(
    'scoreboard',
    runs.length > 1 ? `Scoreboard, across all ${runs.length} runs` : 'Scoreboard',
    html(
      'p',
      { class: 'small' },
      `${method} Lead and memory left at the first alarm are means over the incidents caught.`,
    ),
    html('div', { class: 'scroller', tabindex: 0, role: 'region', 'aria-label': 'Scores' }, table),
  );
}
