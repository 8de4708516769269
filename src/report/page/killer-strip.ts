import { type Knob, nearestStep, type Values } from '../../analysis/daemons/kill/kill-model.js';
import { killLevelsOf, type Loop } from '../../analysis/daemons/kill/polling.js';
import { blankReading, type Readings } from '../../analysis/daemons/kill/readings.js';
import { pairsOf } from '../../analysis/incidents/spans.js';
import { outcomeOf } from '../../analysis/scoring/outcome.js';
import type { Score } from '../../analysis/scoring/score.js';
import { countOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { RunData } from '../report-data.js';
import { createStrip, incidentPath, STRIP_WIDTH, shadePaths } from './alarm-strip.js';
import { html, svg } from './dom.js';
import { stripFrame } from './run-strip.js';
import { TimeView } from './time-view.js';

const HEIGHT = 100;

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
  const y = (percent: number): string => (HEIGHT - percent).toFixed(1);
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

/** One run under a daemon's thresholds. Dragging in it moves the nearest of them. */
export function createKillerStrip(
  { name, truth }: RunData,
  readings: Readings,
  knobs: readonly Knob[],
  onDrag: (knob: Knob, step: number) => void,
): { element: HTMLElement; show(values: Values, loops: readonly Loop[]): Score } {
  const view = new TimeView(truth.durationMs);
  const gauges = knobs.flatMap((knob, index) =>
    knob.gauge ? [{ knob, colour: `gauge${index}`, limit: svg('path', { class: `limit gauge${index}` }) }] : [],
  );
  const [right, wrong] = [svg('path', { class: 'kill right' }), svg('path', { class: 'kill wrong' })];
  const plot = createStrip(HEIGHT, `What the daemon reads over ${name}, against its thresholds`);
  plot.classList.add('gauges');
  plot.append(
    ...shadePaths(truth, view, HEIGHT),
    incidentPath(truth, view, HEIGHT),
    ...gauges.flatMap(({ knob, colour, limit }) => [
      svg('path', { class: `gauge ${colour}`, d: gaugePath(knob, readings, view) }),
      limit,
    ]),
    right,
    wrong,
  );
  let shown: Values = {};
  let held: Knob | undefined;
  const drag = (event: PointerEvent): void => {
    // A finger scrolls the page, and has the sliders.
    if (event.buttons !== 1 || event.pointerType === 'touch') return;
    const { bottom, height } = plot.getBoundingClientRect();
    const percent = (100 * (bottom - event.clientY)) / height;
    const distance = ({ knob }: { knob: Knob }): number => Math.abs((shown[knob.key] as number) - percent);
    if (event.type === 'pointerdown')
      held = gauges.toSorted((left, other) => distance(left) - distance(other))[0]?.knob;
    plot.setPointerCapture(event.pointerId);
    if (held) onDrag(held, nearestStep(held, { [held.key]: percent }));
  };
  for (const type of ['pointerdown', 'pointermove'] as const) plot.addEventListener(type, drag);

  const verdict = html('output', { 'aria-live': 'off' });
  const marks = (timesMs: readonly number[]): string =>
    [...new Set(timesMs.map((atMs) => Math.round(view.shareOf(atMs) * STRIP_WIDTH)))]
      .map((x) => `M${x} 0v${HEIGHT}`)
      .join('');
  const show = (values: Values, loops: readonly Loop[]): Score => {
    shown = values;
    for (const { knob, limit } of gauges)
      limit.setAttribute('d', `M0 ${HEIGHT - (values[knob.key] as number)}H${STRIP_WIDTH}`);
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
  return { element: stripFrame(name, truth.durationMs, verdict, plot), show };
}

export function killKey(): HTMLElement {
  const swatch = (kind: string, label: string): HTMLElement =>
    html(
      'span',
      {},
      svg('svg', { viewBox: '-1 0 24 10', 'aria-hidden': 'true' }, svg('path', { class: kind, d: 'M14 0v10' })),
      label,
    );
  return html(
    'p',
    { class: 'key' },
    swatch('kill right', 'kill'),
    swatch('kill wrong', 'wrong kill'),
    swatch('incident', 'incident'),
  );
}
