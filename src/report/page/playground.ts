import { figuresOf, type ScoreFigures } from '../../analysis/scoring/figures.js';
import { addScores } from '../../analysis/scoring/score.js';
import { formatTrigger, parseTrigger, type Trigger, triggerFlag } from '../../core/trigger.js';
import { type ReportData, unpackCurve } from '../report-data.js';
import { alarmKey } from './alarm-strip.js';
import { copyable, html, section } from './dom.js';
import { shadeKey } from './periods.js';
import { createRunStrip } from './run-strip.js';
import { createTradeOff } from './trade-off.js';
import { createTriggerControls } from './trigger-controls.js';

const FIGURES: readonly [key: keyof ScoreFigures, label: string, decimals: number][] = [
  ['sparedPercent', 'Spared (%)', 0],
  ['caught', 'Warned ahead', 0],
  ['leadSeconds', 'Mean lead (s)', 1],
  ['falseAlarms', 'False alarms', 0],
  ['alarmPercent', 'In alarm (%)', 1],
];

/** Scores any trigger at once, with the same code as the command line. */
export function createPlayground({ runs, tuning }: ReportData): HTMLElement {
  const { engine } = tuning;
  const strips = runs.flatMap((run) =>
    run.curve ? [createRunStrip(run, unpackCurve(run.curve), engine, (share) => controls.setShare(share))] : [],
  );
  if (strips.length === 0 || tuning.families.length === 0) {
    return section(
      'playground',
      'Trigger playground',
      html(
        'p',
        {},
        'It needs PSI totals, or the stall of each interval. Make a recording with ',
        html('code', {}, '-record FILE'),
        ', on a kernel with PSI.',
      ),
    );
  }
  const flag = html('code', { id: 'playground-flag' });
  const values = FIGURES.map(([key]) => html('dd', { 'data-key': key }));
  const tradeOff = createTradeOff(tuning);
  const show = (trigger: Trigger): void => {
    const figures = figuresOf(addScores(strips.map((strip) => strip.show(trigger))));
    for (const [index, [key, , decimals]] of FIGURES.entries())
      values[index]?.replaceChildren(figures[key]?.toFixed(decimals) ?? '–');
    flag.textContent = triggerFlag('medium', trigger);
    tradeOff.show({ ...figures, trigger: formatTrigger(trigger) });
  };
  const controls = createTriggerControls(parseTrigger(tuning.medium.trigger), tuning, show);
  const engineText =
    engine === 'privileged'
      ? 'with CAP_SYS_RESOURCE'
      : "without privilege, at the worst phase of the kernel's 2 s tick";
  return section(
    'playground',
    'Trigger playground',
    html(
      'p',
      { class: 'small' },
      `A model of the kernel's algorithm, for one trigger armed ${engineText}. Each strip shows the stall in the window. Drag the dashed threshold, or use the sliders. These scores are on the runs that you can see, so they flatter.`,
    ),
    controls.element,
    html(
      'div',
      { class: 'playground-body' },
      html('div', {}, ...strips.map(({ element }) => element), alarmKey(), shadeKey()),
      html(
        'div',
        { class: 'side' },
        html(
          'dl',
          { class: 'figures' },
          ...FIGURES.map(([, label], index) => html('div', {}, html('dt', {}, label), values[index])),
        ),
        copyable(flag),
        tradeOff.element,
      ),
    ),
  );
}
