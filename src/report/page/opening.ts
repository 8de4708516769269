import { triggerFlag } from '../../analysis/scoring/narration.js';
import type { Suggestion } from '../../analysis/tuning/tuner.js';
import { countOf } from '../../core/text.js';
import type { ReportData } from '../report-data.js';
import { copyable, html } from './dom.js';

function describeSuggestion(label: string, suggestion: Suggestion & { trigger: string }): HTMLElement {
  const { caught, missed, leadSeconds, falseAlarms } = suggestion;
  const text = ` warns of ${caught} of ${caught + missed}, ${leadSeconds?.toFixed(1)} s ahead, with ${falseAlarms > 0 ? countOf(falseAlarms, 'false alarm') : 'no false alarm'}.`;
  return html('li', {}, html('strong', {}, label), text);
}

/** The answer, before anything else. */
export function createOpening({
  headline,
  findings,
  tuning: { medium, critical, caveats, engine },
}: ReportData): HTMLElement {
  const suggested =
    medium.trigger === null || critical.trigger === null
      ? [html('p', {}, 'These runs cannot tell which trigger to use.')]
      : [
          copyable(
            html(
              'code',
              { id: 'suggested-flags' },
              html('span', {}, triggerFlag('medium', medium.trigger)),
              ' ',
              html('span', {}, triggerFlag('critical', critical.trigger)),
            ),
          ),
          html('ul', {}, describeSuggestion('Medium', medium), describeSuggestion('Critical', critical)),
          engine === 'privileged' &&
            html(
              'p',
              { class: 'small' },
              'For a process with CAP_SYS_RESOURCE. For any other, make the report with ',
              html('code', {}, '-unprivileged'),
              '.',
            ),
        ];
  return html(
    'section',
    { id: 'answer', 'aria-labelledby': 'headline' },
    html('h1', { id: 'headline' }, headline),
    html(
      'div',
      { class: 'card' },
      html('h2', {}, 'Who warned'),
      html('ul', {}, ...findings.map((finding) => html('li', {}, finding))),
    ),
    html(
      'div',
      { class: 'card' },
      html('h2', {}, 'Suggested triggers'),
      ...suggested,
      ...caveats.map((caveat) => html('p', { class: 'caveat' }, caveat)),
    ),
  );
}
