import { countOf } from '../../core/text.js';
import type { Answer } from '../answers/answer.js';
import type { ReportData, TitledAnswer } from '../report-data.js';
import { copyable, html } from './dom.js';

const CAVEATS_SHOWN = 3;
const GLOSSARY =
  'Stall is the share of time that programs waited for memory. Harm is such waiting, and kills. An alarm spares the harm that comes after it, and a false alarm is a calm minute with the alarm on. To cross-validate, each scenario is scored with what the others suggest.';

export function evidenceOf({ suggestion, details }: Pick<Answer<unknown>, 'suggestion' | 'details'>): HTMLElement[] {
  // A flag and its value stay on one line.
  const flags = (suggestion ?? '')
    .split(/( (?=-psi)|\n)/)
    .map((part, index) => (index % 2 ? part : html('span', {}, part)));
  return [
    ...(suggestion ? [copyable(html('code', { class: 'setting' }, ...flags))] : []),
    html(
      'dl',
      { class: 'evidence' },
      ...details.flatMap(([label, text]) => [html('dt', {}, label), html('dd', {}, text)]),
    ),
  ];
}

function otherAnswer({ title, command, answer }: TitledAnswer): HTMLElement {
  return html(
    'details',
    { 'data-command': command },
    html('summary', {}, html('strong', {}, title), html('span', {}, `${answer.headline}.`)),
    ...evidenceOf(answer),
  );
}

function caveatList(caveats: readonly string[]): (HTMLElement | false)[] {
  const lines = caveats.map((caveat) => html('p', { class: 'caveat' }, caveat));
  const rest = lines.slice(CAVEATS_SHOWN);
  return [
    lines.length > 0 && html('h2', {}, 'Keep in mind'),
    ...lines.slice(0, CAVEATS_SHOWN),
    rest.length > 0 && html('details', { open: true }, html('summary', {}, countOf(rest.length, 'more note')), ...rest),
  ];
}

/** One answer before anything else, and the other two questions beside it. */
export function createOpening({ headline, answers, caveats }: ReportData): HTMLElement {
  const [{ title, command, answer }, ...others] = answers as [TitledAnswer, ...TitledAnswer[]];
  return html(
    'section',
    { id: 'answer', 'aria-labelledby': 'headline' },
    html(
      'div',
      { class: `card lead ${answer.verdict}`, 'data-command': command },
      html(
        'p',
        { class: 'small', id: 'summary' },
        `${headline}. ${title}, as `,
        html('code', {}, command),
        ' gives it:',
      ),
      html('h1', { id: 'headline' }, answer.headline),
      ...evidenceOf(answer),
      html('p', { class: 'small' }, GLOSSARY),
    ),
    html(
      'div',
      { class: 'card' },
      html('h2', {}, 'Other ways to detect it'),
      ...others.map(otherAnswer),
      ...caveatList(caveats),
    ),
  );
}
