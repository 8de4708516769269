import { type Knob, nearestStep, type Values } from '../../analysis/daemons/kill/kill-model.js';
import { killLevelsOf, type Loop } from '../../analysis/daemons/kill/polling.js';
import { blankReading, type Readings } from '../../analysis/daemons/kill/readings.js';
import { pairsOf } from '../../analysis/incidents/spans.js';
import { outcomeOf } from '../../analysis/scoring/outcome.js';
import type { Score } from '../../analysis/scoring/score.js';
import { countOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { RunData } from '../report-data.js';
import { createStrip, incidentKeyEntry, incidentPath, STRIP_WIDTH } from './alarm-strip.js';
import { html, keyEntry, svg } from './dom.js';
import { createThresholdPlot, PLOT_HEIGHT, stripFrame } from './threshold-plot.js';
import { TimeView } from './time-view.js';

/** A line through the lowest and the highest value in each column of the strip. */
function gaugePath({ gauge }: Knob, readings: Readings, view: TimeView): string {
  const { timeMs, afterGaps } = readings.samples;
  const reading = blankReading();
  const columns: { x: number; low: number; high: number; isStart: boolean }[] = [];
  let isStart = true;
  for (const [index, atMs] of timeMs.entries()) {
    const [x, percent] = [
      Math.round(view.shareOf(atMs) * STRIP_WIDTH),
      gauge?.(readings.read(index, reading)) ?? Number.NaN,
    ];
    const last = columns.at(-1);
    isStart ||= afterGaps.has(index) || Number.isNaN(percent);
    if (Number.isNaN(percent)) continue;
    if (last?.x === x) Object.assign(last, { low: Math.min(last.low, percent), high: Math.max(last.high, percent) });
    else columns.push({ x, low: percent, high: percent, isStart });
    isStart = false;
  }
  const y = (percent: number): string => (PLOT_HEIGHT - percent).toFixed(1);
  return columns.map(({ x, low, high, isStart }) => `${isStart ? 'M' : 'L'}${x} ${y(low)}V${y(high)}`).join('');
}

function describe({ falseAlarms: wrongKills, frozenMs, incidents, stopped }: Score): string {
  const parts = [
    wrongKills > 0 && countOf(wrongKills, 'wrong kill'),
    incidents > 0 && (stopped > 0 ? 'kills' : 'does not act'),
    frozenMs > 0 && `${formatSeconds(frozenMs)} frozen`,
  ];
  return parts.filter(Boolean).join(', ') || 'quiet';
}

/** One run under a daemon's thresholds, with a plot for each thing that the daemon reads. */
export function createKillerStrip(
  { name, truth }: RunData,
  readings: Readings,
  knobs: readonly Knob[],
  onDrag: (knob: Knob, step: number) => void,
): { element: HTMLElement; show(values: Values, loops: readonly Loop[]): Score } {
  const view = new TimeView(truth.durationMs);
  const gauges = knobs.flatMap((knob, index) => {
    if (!knob.gauge) return [];
    const line = svg('path', { class: `gauge gauge${index}`, d: gaugePath(knob, readings, view) });
    const move = (percent: number): void => onDrag(knob, nearestStep(knob, { [knob.key]: percent }));
    return [{ knob, plot: createThresholdPlot(`${knob.label} over ${name}`, truth, view, [line], move) }];
  });
  const [right, wrong] = [svg('path', { class: 'kill right' }), svg('path', { class: 'kill wrong' })];
  const lane = createStrip(10, 'When the daemon kills');
  lane.append(incidentPath(truth, view, 10), right, wrong);
  const verdict = html('output', { 'aria-live': 'off' });
  const marks = (timesMs: readonly number[]): string =>
    [...new Set(timesMs.map((atMs) => Math.round(view.shareOf(atMs) * STRIP_WIDTH)))].map((x) => `M${x} 0v10`).join('');
  const show = (values: Values, loops: readonly Loop[]): Score => {
    for (const { knob, plot } of gauges) plot.showThreshold(values[knob.key] as number);
    const { score, firedMs, alarms } = outcomeOf([killLevelsOf(loops, readings, truth.durationMs)], { truth });
    const spans = pairsOf(alarms);
    const wrongMs = truth.periods.flatMap(({ kind, startMs, endMs }) =>
      spans.flatMap(([fromMs, toMs]) =>
        kind === 'calm' && fromMs < endMs && toMs > startMs ? [Math.max(fromMs, startMs)] : [],
      ),
    );
    right.setAttribute('d', marks(firedMs.filter((atMs) => atMs !== undefined)));
    wrong.setAttribute('d', marks(wrongMs));
    verdict.value = describe(score);
    verdict.classList.toggle('wrong', score.falseAlarms > 0);
    return score;
  };
  return {
    element: stripFrame(name, truth.durationMs, verdict, ...gauges.map(({ plot }) => plot.element), lane),
    show,
  };
}

export function killKey(): HTMLElement {
  return html(
    'p',
    { class: 'key' },
    keyEntry('kill', { class: 'kill right', d: 'M14 0v10' }),
    keyEntry('wrong kill', { class: 'kill wrong', d: 'M14 0v10' }),
    incidentKeyEntry(),
  );
}
