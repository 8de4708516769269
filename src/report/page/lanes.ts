import type { Outcome } from '../../analysis/scoring/outcome.js';
import { compareScores, meanLeadMs } from '../../analysis/scoring/score.js';
import type { RunData } from '../report-data.js';
import { alarmKey, alarmPaths, createStrip, incidentPath } from './alarm-strip.js';
import { placeCursor } from './chart.js';
import { html } from './dom.js';
import type { TimeView } from './time-view.js';

function verdictText({ alarms, score }: Outcome): string {
  const leadMs = meanLeadMs(score);
  if (leadMs !== null) return `${(leadMs / 1000).toFixed(1)} s`;
  if (score.falseAlarms > 0) return `${score.falseAlarms} false`;
  if (score.sparedMs > 0) return `late, ${Math.round((100 * score.sparedMs) / score.harmMs)} %`;
  if (alarms.length > 0) return score.stopped > 0 ? 'too late' : 'not judged';
  return score.incidents > 0 ? 'never' : 'quiet';
}

/** A lane for each detector: those that fired come first, and the best at the top. */
export function createLanes({ lanes, truth, notScored }: RunData, view: TimeView, missWeight: number): HTMLElement {
  const sorted = lanes.toSorted(
    (left, right) =>
      Number(left.alarms.length === 0) - Number(right.alarms.length === 0) ||
      compareScores(left.score, right.score, missWeight),
  );
  const rows = sorted.map((lane) => {
    const { detector, alarms } = lane;
    const verdict = verdictText(lane);
    const strip = createStrip(10, `${detector}: ${verdict}`);
    view.watchRange(() => strip.replaceChildren(...alarmPaths(lane, truth, view), incidentPath(truth, view, 10)));
    const track = html('div', { class: 'lane-track' }, html('span', { class: 'verdict' }, verdict), strip);
    return html(
      'div',
      { class: `track lane${alarms.length > 0 ? '' : ' silent'}` },
      html('span', { class: 'name', title: detector }, detector),
      track,
    );
  });
  const cursorLine = html('div', { class: 'cursor', hidden: true });
  const overlay = html('div', { class: 'lane-overlay' }, cursorLine);
  view.watchCursor((atMs) => placeCursor(cursorLine, view, atMs));
  overlay.addEventListener('pointermove', (event) =>
    view.point(view.fromMs + (event.offsetX / overlay.clientWidth) * view.spanMs),
  );
  overlay.addEventListener('pointerleave', () => view.point(undefined));
  return html(
    'div',
    { class: 'lanes' },
    html(
      'div',
      { class: 'track' },
      html('h3', {}, 'Detectors'),
      html('div', { class: 'lane-track' }, html('span', { class: 'verdict' }, 'lead'), alarmKey()),
    ),
    html('div', { class: 'lane-list' }, ...rows, overlay),
    notScored.length > 0 &&
      html('p', { class: 'small' }, `Not scored, because this run lacks what they need: ${notScored.join(', ')}.`),
  );
}
