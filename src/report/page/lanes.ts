import { compareScores } from '../../analysis/scoring/score.js';
import type { RunData } from '../report-data.js';
import { alarmKey, alarmPaths, createStrip, describeScore, incidentPath } from './alarm-strip.js';
import { html } from './dom.js';
import { makeTimeSurface } from './time-gestures.js';
import type { TimeView } from './time-view.js';

/** A lane for each detector that fired, with the best at the top. */
export function createLanes({ lanes, truth, notScored }: RunData, view: TimeView, missWeight: number): HTMLElement {
  const fired = lanes
    .filter(({ alarms }) => alarms.length > 0)
    .sort((left, right) => compareScores(left.score, right.score, missWeight));
  const silent = lanes.filter((lane) => !fired.includes(lane)).map(({ detector }) => detector);
  const rows = fired.map((lane) => {
    const verdict = describeScore(lane.score);
    const strip = createStrip(10, `${lane.detector}: ${verdict}`);
    view.watchRange(() => strip.replaceChildren(...alarmPaths(lane, truth, view), incidentPath(truth, view, 10)));
    const label = html(
      'p',
      {},
      html('span', { class: 'name' }, lane.detector),
      html('span', { class: 'verdict' }, verdict),
    );
    return html('div', { class: 'lane' }, label, strip);
  });
  const overlay = html('div', { class: 'lane-overlay' });
  makeTimeSurface(overlay, view);
  return html(
    'div',
    { class: 'lanes' },
    html('h3', {}, 'Detectors'),
    rows.length > 0 && alarmKey(),
    html('div', { class: 'lane-list' }, ...rows, overlay),
    silent.length > 0 && html('p', { class: 'small' }, `Silent in this run: ${silent.join(', ')}.`),
    notScored.length > 0 &&
      html('p', { class: 'small' }, `Not scored, because this run lacks what they need: ${notScored.join(', ')}.`),
  );
}
