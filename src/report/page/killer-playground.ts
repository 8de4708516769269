// Scores a daemon's thresholds as they are dragged, with the same code as the command line.
import { exactTool } from '../../analysis/daemons/all-daemons.js';
import { type KillModel, type Knob, nearestStep, type Values } from '../../analysis/daemons/kill/kill-model.js';
import { killFiguresOf } from '../../analysis/scoring/figures.js';
import { addScores } from '../../analysis/scoring/score.js';
import type { ReportData, RunData } from '../report-data.js';
import { KILL_HEADINGS, killCells } from '../text/kill-cells.js';
import { type ToolData, unpackReadings } from '../tool-data.js';
import { button, html } from './dom.js';
import { createKillerStrip, killKey } from './killer-strip.js';
import { shadeKey } from './periods.js';

/** The page does not hold what was left. */
const LIVE_HEADINGS = KILL_HEADINGS.slice(0, 3);

function createSlider(
  knob: Knob,
  index: number,
  onStep: (step: number) => void,
): { element: HTMLElement; show(values: Values): void } {
  const input = html('input', { id: `knob-${knob.key}`, type: 'range', min: 0, max: knob.ladder.length - 1 });
  const text = html('span');
  input.addEventListener('input', () => onStep(input.valueAsNumber));
  const swatch = knob.gauge && html('i', { class: `swatch gauge${index}` });
  return {
    element: html(
      'div',
      { class: 'slider' },
      html('label', { for: input.id }, swatch, `${knob.label} `, text),
      html('div', {}, input),
    ),
    show(values) {
      input.valueAsNumber = nearestStep(knob, values);
      input.ariaValueText = text.textContent = `${values[knob.key]} ${knob.unit}`;
    },
  };
}

export function createKillerPlayground(tool: ToolData & { kind: 'killer' }, data: ReportData): HTMLElement | false {
  const { present, bestFit } = tool.tuning;
  if (tool.runs.length === 0) return false;
  if (tool.runs.some((run) => !data.readings[run]))
    return html(
      'p',
      { class: 'small' },
      'These runs spend too long near a kill for the thresholds to be dragged here.',
    );
  const killer = exactTool(tool.tuning.tool) as KillModel;
  const knobs = killer.knobs.filter(({ key }) => tool.knobs.includes(key));
  let values = (bestFit ?? present).values;
  const move = ({ key, escalation, ladder }: Knob, step: number): void => {
    const value = ladder[step] as number;
    // The limit for SIGKILL goes along, or it could come first.
    show({ ...values, [key]: value, ...(escalation && { [escalation]: value }) });
  };
  const sliders = knobs.map((knob, index) => createSlider(knob, index, (step) => move(knob, step)));
  const strips = tool.runs.flatMap((run) => {
    const packed = data.readings[run];
    return packed ? [createKillerStrip(data.runs[run] as RunData, unpackReadings(packed), knobs, move)] : [];
  });
  const figures = LIVE_HEADINGS.map(() => html('dd'));
  const show = (next: Values): void => {
    values = next;
    const loops = killer.loops(values);
    const cells = killCells(killFiguresOf(addScores(strips.map((strip) => strip.show(values, loops)))));
    for (const [index, figure] of figures.entries()) figure.textContent = cells[index] ?? '';
    for (const slider of sliders) slider.show(values);
  };
  show(values);
  return html(
    'div',
    { class: 'killer' },
    html(
      'p',
      { class: 'small' },
      `Drag a dashed threshold, or a slider: to the right, the daemon is more eager. ${data.killMethod} These scores are on the runs that you can see, so they flatter.`,
    ),
    html(
      'div',
      { class: 'knobs' },
      html('div', { class: 'controls' }, ...sliders.map(({ element }) => element)),
      html(
        'div',
        { class: 'totals' },
        html(
          'dl',
          { class: 'kill-figures' },
          ...LIVE_HEADINGS.map((label, index) => html('div', {}, html('dt', {}, label), figures[index])),
        ),
        button('Present', () => show(present.values)),
        bestFit && button('Best fit', () => show(bestFit.values)),
      ),
    ),
    html('div', { class: 'killer-strips' }, ...strips.map(({ element }) => element)),
    killKey(),
    shadeKey(),
  );
}
