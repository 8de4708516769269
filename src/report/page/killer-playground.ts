// Scores a daemon's thresholds as they are dragged, with the same code as the command line.
import { exactTool } from '../../analysis/daemons/all-daemons.js';
import { type KillModel, type Knob, nearestStep, type Values } from '../../analysis/daemons/kill/kill-model.js';
import { killFiguresOf } from '../../analysis/scoring/figures.js';
import { addScores } from '../../analysis/scoring/score.js';
import { countOf } from '../../core/text.js';
import type { ReportData, RunData } from '../report-data.js';
import { KILL_HEADINGS, killCells } from '../text/kill-cells.js';
import { type ToolData, unpackReadings } from '../tool-data.js';
import { button, html } from './dom.js';
import { createKillerStrip, killKey } from './killer-strip.js';
import { shadeKey } from './periods.js';
import { createSettingBox } from './setting-box.js';

/** The page does not hold what was left. */
const LIVE_HEADINGS = KILL_HEADINGS.slice(0, 3);

function createSlider(
  knob: Knob,
  index: number,
  onStep: (step: number) => void,
): { element: HTMLElement; show(values: Values): void } {
  const { key, escalation, label, unit, ladder, gauge } = knob;
  const input = html('input', { id: `knob-${key}`, type: 'range', min: 0, max: ladder.length - 1 });
  const [text, killText] = [html('span'), html('small')];
  input.addEventListener('input', () => onStep(input.valueAsNumber));
  return {
    element: html(
      'div',
      { class: 'slider' },
      html('label', { for: input.id }, gauge && html('i', { class: `swatch gauge${index}` }), `${label} `, text),
      html('div', {}, input),
      escalation && killText,
    ),
    show(values) {
      input.valueAsNumber = nearestStep(knob, values);
      input.ariaValueText = text.textContent = `${values[key]} ${unit}`;
      if (escalation) killText.textContent = `SIGTERM there, SIGKILL at ${values[escalation]} ${unit}`;
    },
  };
}

function statusOf({ answer, present }: ToolData['tuning'], setting: string, wrongKills: number): string {
  if (wrongKills > 0) return `Do not use this: it makes ${countOf(wrongKills, 'wrong kill')} in these runs.`;
  if (setting === answer.suggestion) return 'This is the advised setting.';
  return setting === present.setting
    ? 'This is the present setting.'
    : 'This is not advised: it kills programs, and was not cross-validated.';
}

export function createKillerPlayground(tool: ToolData & { kind: 'killer' }, data: ReportData): HTMLElement | false {
  const { present, bestFit, answer } = tool.tuning;
  if (tool.runs.length === 0) return false;
  if (tool.runs.some((run) => !data.readings[run]))
    return html(
      'p',
      { class: 'small' },
      'These runs spend too long near a kill for the thresholds to be dragged here.',
    );
  const killer = exactTool(tool.tuning.tool) as KillModel;
  const knobs = killer.knobs.filter(({ key }) => tool.knobs.includes(key));
  let values = (answer.verdict === 'use' && bestFit ? bestFit : present).values;
  const move = ({ key, escalation, ladder }: Knob, step: number): void => {
    // The limit for SIGKILL stays a step behind, so that a program gets time to end by itself.
    const killLimit = escalation && { [escalation]: ladder[Math.max(0, step - 1)] as number };
    show({ ...values, [key]: ladder[step] as number, ...killLimit });
  };
  const sliders = knobs.map((knob, index) => createSlider(knob, index, (step) => move(knob, step)));
  const strips = tool.runs.flatMap((run) => {
    const packed = data.readings[run];
    return packed ? [createKillerStrip(data.runs[run] as RunData, unpackReadings(packed), knobs, move)] : [];
  });
  const figures = LIVE_HEADINGS.map(() => html('dd'));
  const [box, status] = [createSettingBox(), html('p', { class: 'small status' })];
  const show = (next: Values): void => {
    values = next;
    const [loops, setting] = [killer.loops(values), killer.setting(values, tool.syntax)];
    const total = killFiguresOf(addScores(strips.map((strip) => strip.show(values, loops))));
    const cells = killCells(total);
    for (const [index, figure] of figures.entries()) figure.textContent = cells[index] ?? '';
    for (const slider of sliders) slider.show(values);
    box.show(setting);
    status.textContent = statusOf(tool.tuning, setting, total.wrongKills);
    status.classList.toggle('wrong', total.wrongKills > 0);
  };
  show(values);
  return html(
    'div',
    { class: 'killer' },
    html('h4', {}, 'Try other limits'),
    html(
      'p',
      { class: 'small' },
      `Drag a dashed threshold, or a slider: to the right, the daemon kills sooner. ${data.killMethod}`,
    ),
    html(
      'div',
      { class: 'panel' },
      html('div', { class: 'controls' }, ...sliders.map(({ element }) => element)),
      html(
        'div',
        { class: 'result' },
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
        html('div', {}, box.element, status),
      ),
    ),
    killKey(),
    shadeKey(),
    html('div', { class: 'strips' }, ...strips.map(({ element }) => element)),
  );
}
