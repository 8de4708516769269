import { formatSeconds } from '../../core/units.js';
import type { RunData } from '../report-data.js';
import { createChart } from './chart.js';
import { button, html } from './dom.js';
import { createLanes } from './lanes.js';
import { shadeKey } from './periods.js';
import { TimeView } from './time-view.js';

const CURSOR_STEPS = 100;

function createToolbar({ truth }: RunData, view: TimeView): HTMLElement {
  const range = html('output', { id: 'range' });
  const cursor = html('output', { id: 'cursor-time', 'aria-live': 'off' });
  view.watchRange(() =>
    range.replaceChildren(`${formatSeconds(view.fromMs)} to ${formatSeconds(Math.min(view.toMs, truth.durationMs))}`),
  );
  view.watchCursor((atMs) => cursor.replaceChildren(atMs === undefined ? '' : `cursor at ${formatSeconds(atMs)}`));
  let shownIncidents = 0;
  const showIncident = (): void => {
    const { startMs = 0, endMs = 0 } = truth.incidents[shownIncidents++ % truth.incidents.length] ?? {};
    view.show(startMs - Math.min(truth.horizonMs, truth.durationMs / 2), endMs + 2000);
  };
  return html(
    'div',
    { class: 'toolbar' },
    ...[button('Zoom in', () => view.zoom(2)), button('Zoom out', () => view.zoom(0.5))],
    ...[
      button('Earlier', () => view.pan(-0.5)),
      button('Later', () => view.pan(0.5)),
      button('Whole run', () => view.show(0, Infinity)),
    ],
    truth.incidents.length > 0 && button(truth.incidents.length > 1 ? 'Next incident' : 'The incident', showIncident),
    html('span', { class: 'position' }, cursor, range),
  );
}

function listenToKeys(element: HTMLElement, view: TimeView): void {
  let cursorShare = 0.5;
  const moveCursor = (steps: number): void => {
    cursorShare = Math.min(1, Math.max(0, cursorShare + steps / CURSOR_STEPS));
    view.point(view.fromMs + cursorShare * view.spanMs);
  };
  const actions: Record<string, () => void> = {
    '+': () => view.zoom(2),
    '=': () => view.zoom(2),
    '-': () => view.zoom(0.5),
    '0': () => view.show(0, Infinity),
    ArrowLeft: () => moveCursor(-1),
    ArrowRight: () => moveCursor(1),
  };
  element.addEventListener('keydown', (event) => {
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : actions[event.key];
    if (action) event.preventDefault();
    action?.();
  });
}

/** One run: its facts, and its charts and lanes on one time axis. */
export function createTimeline(
  run: RunData,
  missWeight: number,
): { element: HTMLElement; showAround(atMs: number): void; redraw(): void; dispose(): void } {
  const view = new TimeView(run.truth.durationMs);
  const charts = run.charts.map((chart, index) => createChart(chart, run, view, index === 0));
  const tracks = html(
    'div',
    { class: 'tracks', tabindex: 0, role: 'group', 'aria-label': 'Charts and lanes', 'aria-describedby': 'chart-help' },
    ...charts.map(({ element }) => element),
    createLanes(run, view, missWeight),
  );
  listenToKeys(tracks, view);
  const merged =
    run.samplesPerBucket > 1
      ? ` Every ${run.samplesPerBucket} samples are drawn as their lowest and highest values; the scores use all of them.`
      : '';
  const element = html(
    'div',
    { class: 'timeline' },
    html(
      'dl',
      { class: 'facts' },
      ...run.facts.map(([label, text]) => html('div', {}, html('dt', {}, label), html('dd', {}, text))),
    ),
    createToolbar(run, view),
    html(
      'p',
      { class: 'small', id: 'chart-help' },
      `Drag across a chart to zoom, and double-click to go back. By keyboard: + and − zoom, 0 shows all, and the arrows move the cursor.${merged}`,
    ),
    shadeKey(),
    tracks,
  );
  return {
    element,
    showAround: (atMs) => view.show(atMs - run.truth.horizonMs, atMs + run.truth.horizonMs),
    redraw() {
      for (const { plot } of charts) plot.redraw(false, true);
    },
    dispose() {
      for (const chart of charts) chart.dispose();
    },
  };
}
