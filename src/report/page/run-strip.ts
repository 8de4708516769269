import type { StallCurve } from '../../analysis/dataset/stall-curve.js';
import { type Engine, tickPeriodMs, tickSequences } from '../../analysis/detectors/ticks.js';
import { triggerPhases } from '../../analysis/detectors/trigger-levels.js';
import { forEachGrowth } from '../../analysis/detectors/trigger-model.js';
import { figuresOf } from '../../analysis/scoring/figures.js';
import { outcomeOf } from '../../analysis/scoring/outcome.js';
import type { Score } from '../../analysis/scoring/score.js';
import { countOf } from '../../core/text.js';
import type { Trigger } from '../../core/trigger.js';
import { formatSeconds } from '../../core/units.js';
import type { RunData } from '../report-data.js';
import { alarmPaths, createStrip, incidentPath, STRIP_WIDTH, shadePaths } from './alarm-strip.js';
import { html, svg } from './dom.js';
import { TimeView } from './time-view.js';

const HEIGHT = 100;

/** The stall that the kernel would set against the threshold, as an area: the highest value in each column of the strip. */
function growthPath(curve: StallCurve, trigger: Trigger, engine: Engine, view: TimeView): string {
  const peaks = new Map<number, number>();
  const [ticks] = tickSequences(curve, [trigger], engine);
  if (!ticks) return '';
  forEachGrowth(ticks, trigger, (atMs, growthUs) => {
    const column = Math.round(view.shareOf(atMs) * STRIP_WIDTH);
    const share = Math.min(1, growthUs / trigger.windowUs);
    if (share > (peaks.get(column) ?? 0)) peaks.set(column, share);
  });
  const tickMs = tickPeriodMs(curve, engine, trigger.windowUs / 1000);
  const width = Math.max(1, (tickMs / view.spanMs) * STRIP_WIDTH) + 0.8;
  return [...peaks]
    .map(
      ([column, share]) =>
        `M${(column - width).toFixed(1)} ${HEIGHT}v-${(share * HEIGHT).toFixed(1)}h${width.toFixed(1)}V${HEIGHT}z`,
    )
    .join('');
}

function describeScore(score: Score): string {
  const { leadSeconds, sparedPercent, falseAlarms } = figuresOf(score);
  const parts = [
    sparedPercent !== null && `spares ${Math.round(sparedPercent)} %`,
    leadSeconds !== null && `lead ${leadSeconds.toFixed(1)} s`,
    falseAlarms > 0 && countOf(falseAlarms, 'false alarm'),
  ];
  return parts.filter(Boolean).join(', ') || 'quiet';
}

/** One run in the playground. Dragging in it moves the threshold. `show` returns the trigger's score there. */
export function createRunStrip(
  run: RunData,
  curve: StallCurve,
  engine: Engine,
  onDrag: (share: number) => void,
): { element: HTMLElement; show(trigger: Trigger): Score } {
  const view = new TimeView(run.truth.durationMs);
  const growth = svg('path', { class: 'growth' });
  const threshold = svg('path', { class: 'threshold' });
  const plot = createStrip(HEIGHT, `Stall in the window over ${run.name}, against the threshold`);
  plot.classList.add('draggable');
  plot.append(...shadePaths(run.truth, view, HEIGHT), growth, threshold, incidentPath(run.truth, view, HEIGHT));
  const lane = createStrip(10, 'When the trigger is in alarm');
  const verdict = html('output', { 'aria-live': 'off' });

  // A finger drags by the grip, so that anywhere else it still scrolls the page.
  const grip = html('div', { class: 'grip', 'aria-hidden': 'true' });
  const frame = html('div', { class: 'frame' }, plot, grip);
  const drag = (event: PointerEvent): void => {
    if (event.buttons !== 1 || (event.pointerType === 'touch' && event.target !== grip)) return;
    (event.target === grip ? grip : plot).setPointerCapture(event.pointerId);
    const { bottom, height } = plot.getBoundingClientRect();
    onDrag((bottom - event.clientY) / height);
  };
  for (const type of ['pointerdown', 'pointermove'] as const) frame.addEventListener(type, drag);

  let drawnFamily = '';
  const show = (trigger: Trigger): Score => {
    const family = `${trigger.kind} ${trigger.windowUs}`;
    if (family !== drawnFamily) growth.setAttribute('d', growthPath(curve, trigger, engine, view));
    drawnFamily = family;
    threshold.setAttribute('d', `M0 ${HEIGHT * (1 - trigger.thresholdUs / trigger.windowUs)}H${STRIP_WIDTH}`);
    grip.style.bottom = `${(100 * trigger.thresholdUs) / trigger.windowUs}%`;
    const outcome = outcomeOf(triggerPhases(curve, run.truth, engine, [trigger]), run);
    lane.replaceChildren(...alarmPaths(outcome, run.truth, view), incidentPath(run.truth, view, 10));
    verdict.value = describeScore(outcome.score);
    return outcome.score;
  };
  return { element: stripFrame(run.name, run.truth.durationMs, verdict, frame, lane), show };
}

/** A run's name and verdict, over plots from 0 to 100 %. */
export function stripFrame(name: string, durationMs: number, verdict: HTMLElement, ...plots: Element[]): HTMLElement {
  const axis = (kind: string, from: string, to: string): HTMLElement =>
    html('div', { class: kind, 'aria-hidden': 'true' }, html('span', {}, from), html('span', {}, to));
  return html(
    'div',
    { class: 'run-strip' },
    html('p', {}, html('span', { class: 'name' }, name), verdict),
    axis('scale', '100 %', '0 %'),
    ...plots,
    axis('times', '0 s', formatSeconds(durationMs)),
  );
}
