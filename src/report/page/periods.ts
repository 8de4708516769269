// The shading of calm, approach, frozen and unknown time, on the charts and the strips.
import type { Truth } from '../../analysis/incidents/truth.js';
import { html, svg } from './dom.js';

/** Each is a class and a colour of that name. */
const LABELS = {
  calm: 'calm',
  approach: 'approach',
  frozen: 'frozen',
  recovery: 'incident and recovery',
  unknown: 'borderline or unknown',
};

export interface Shade {
  readonly shade: keyof typeof LABELS;
  readonly startMs: number;
  readonly endMs: number;
}

const SHADE_OF_KIND = {
  calm: 'calm',
  approach: 'approach',
  incident: 'recovery',
  unknown: 'unknown',
  borderline: 'unknown',
  gap: 'unknown',
} as const;

/** In the order of drawing. */
export function shadesOf({ periods, freezes = [] }: Truth): Shade[] {
  return [
    ...periods.map(({ kind, startMs, endMs }): Shade => ({ shade: SHADE_OF_KIND[kind], startMs, endMs })),
    ...freezes.map(({ startMs, endMs }): Shade => ({ shade: 'frozen', startMs, endMs })),
  ];
}

export function shadeKey(): HTMLElement {
  const swatches = Object.entries(LABELS).map(([shade, label]) =>
    html(
      'span',
      {},
      svg(
        'svg',
        { viewBox: '0 0 26 12', 'aria-hidden': 'true' },
        svg('path', { class: `shade ${shade}`, d: 'M0 0h26v12H0z' }),
      ),
      label,
    ),
  );
  return html('p', { class: 'key shades' }, ...swatches);
}
