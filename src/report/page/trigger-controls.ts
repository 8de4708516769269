import {
  MAX_WINDOW_US,
  MIN_PORTABLE_WINDOW_US,
  type StallKind,
  type Trigger,
  UNPRIVILEGED_WINDOW_US,
  withWindow,
} from '../../core/trigger.js';
import type { Tuning } from '../answers/trigger-answer.js';
import { html, radioGroup } from './dom.js';

export interface TriggerControls {
  readonly element: HTMLElement;
  /** Sets the threshold as a share of the window. */
  setShare(share: number): void;
}

const SHARE_STEPS = 1000;

/** Calls `onChange` at once, and after each change. Changing the window keeps the share of stall. */
export function createTriggerControls(
  initial: Trigger,
  { engine, families }: Tuning,
  onChange: (trigger: Trigger) => void,
): TriggerControls {
  const windowStepUs = engine === 'privileged' ? MIN_PORTABLE_WINDOW_US : UNPRIVILEGED_WINDOW_US;
  const share = html('input', { id: 'threshold', type: 'range', min: 1, max: SHARE_STEPS });
  const exact = html('input', {
    id: 'threshold-us',
    type: 'number',
    min: 1,
    'aria-label': 'Threshold in microseconds',
  });
  const span = html('input', {
    id: 'window',
    type: 'range',
    min: Math.min(...families.map(({ windowUs }) => windowUs)),
    max: MAX_WINDOW_US,
    step: windowStepUs,
  });
  const [shareText, spanText] = [html('span'), html('span')];
  let trigger = initial;

  const update = (changes: Partial<Trigger>): void => {
    trigger = { ...trigger, ...changes };
    const { thresholdUs, windowUs } = trigger;
    share.valueAsNumber = Math.round((thresholdUs / windowUs) * SHARE_STEPS);
    span.valueAsNumber = windowUs;
    exact.max = String(windowUs);
    if (exact.valueAsNumber !== thresholdUs) exact.valueAsNumber = thresholdUs;
    share.ariaValueText = shareText.textContent = `${((100 * thresholdUs) / windowUs).toFixed(1)} % of the window`;
    span.ariaValueText = spanText.textContent = `${windowUs / 1e6} s`;
    onChange(trigger);
  };
  const setShare = (value: number): void => {
    const steps = Math.min(SHARE_STEPS, Math.max(1, Math.round(value * SHARE_STEPS)));
    update({ thresholdUs: (steps * trigger.windowUs) / SHARE_STEPS });
  };
  share.addEventListener('input', () => setShare(share.valueAsNumber / SHARE_STEPS));
  exact.addEventListener(
    'input',
    () => exact.value !== '' && exact.validity.valid && update({ thresholdUs: exact.valueAsNumber }),
  );
  span.addEventListener('input', () => update(withWindow(trigger, span.valueAsNumber)));
  const kinds = radioGroup(
    'kind',
    'Kind',
    [...new Set(families.map(({ kind }) => kind))].map((value) => ({ value, label: value })),
    (kind) => update({ kind: kind as StallKind }),
  );
  for (const input of kinds.querySelectorAll('input')) input.checked = input.value === initial.kind;
  update({});

  const element = html(
    'div',
    { class: 'controls' },
    kinds,
    html(
      'div',
      { class: 'slider wide' },
      html('label', { for: 'threshold' }, 'Threshold ', shareText),
      html('div', {}, share, exact, 'µs'),
    ),
    html('div', { class: 'slider' }, html('label', { for: 'window' }, 'Window ', spanText), html('div', {}, span)),
  );
  return { element, setShare };
}
