// The drawing of alarms and incidents over time, for the lanes and the playground.
import type { Truth } from '../../analysis/incidents/truth.js';
import type { Outcome } from '../../analysis/scoring/outcome.js';
import { html, svg } from './dom.js';
import { shadesOf } from './periods.js';
import type { TimeView } from './time-view.js';

export const STRIP_WIDTH = 1000;

/** Each verdict has a shape of its own: a full bar, a thin one, an outline. [top, height] in a strip 10 high. */
const SHAPES = { warning: [1.5, 7], late: [4, 2], false: [2, 6] } as const;
type Verdict = keyof typeof SHAPES;

/** Path data for one span, at least wide enough to see. */
function spanPath(view: TimeView, startMs: number, endMs: number, top: number, height: number): string {
  if (endMs < view.fromMs || startMs > view.toMs) return '';
  const left = Math.max(0, view.shareOf(startMs)) * STRIP_WIDTH;
  const width = Math.max(1.5, Math.min(1, view.shareOf(endMs)) * STRIP_WIDTH - left);
  return `M${left.toFixed(1)} ${top}h${width.toFixed(1)}v${height}h-${width.toFixed(1)}z`;
}

/** An alarm is cut where the kind of time changes, and each piece is drawn as what it counts for. */
export function alarmPaths(
  { alarms, firedMs }: Outcome,
  { periods, incidents }: Truth,
  view: TimeView,
): SVGPathElement[] {
  const paths = { warning: '', late: '', false: '' };
  let [first, next] = [0, 0];
  for (const { kind, startMs, endMs } of periods) {
    while ((alarms[first + 1] ?? Infinity) <= startMs) first += 2;
    while ((incidents[next]?.earliestMs ?? Infinity) <= startMs) next++;
    const warnedMs = kind === 'approach' ? (firedMs[next] ?? Infinity) : Infinity;
    for (let index = first; kind !== 'gap' && (alarms[index] ?? Infinity) < endMs; index += 2) {
      const [fromMs, toMs] = [Math.max(startMs, alarms[index] as number), Math.min(endMs, alarms[index + 1] as number)];
      const verdict: Verdict = kind === 'calm' ? 'false' : toMs > warnedMs ? 'warning' : 'late';
      paths[verdict] += spanPath(view, fromMs, toMs, SHAPES[verdict][0], SHAPES[verdict][1]);
    }
  }
  return Object.entries(paths).flatMap(([verdict, d]) => (d ? [svg('path', { class: `alarm ${verdict}`, d })] : []));
}

export function shadePaths(truth: Truth, view: TimeView, height: number): SVGPathElement[] {
  const paths = new Map<string, string>();
  for (const { shade, startMs, endMs } of shadesOf(truth))
    paths.set(shade, (paths.get(shade) ?? '') + spanPath(view, startMs, endMs, 0, height));
  return [...paths].map(([shade, d]) => svg('path', { class: `shade ${shade}`, d }));
}

export function incidentPath({ incidents }: Truth, view: TimeView, height: number): SVGPathElement {
  const shares = incidents.map(({ startMs }) => view.shareOf(startMs)).filter((share) => share >= 0 && share <= 1);
  return svg('path', {
    class: 'incident',
    d: shares.map((share) => `M${(share * STRIP_WIDTH).toFixed(1)} 0v${height}`).join(''),
  });
}

export function createStrip(height: number, label: string): SVGSVGElement {
  return svg('svg', {
    class: 'strip',
    viewBox: `0 0 ${STRIP_WIDTH} ${height}`,
    preserveAspectRatio: 'none',
    role: 'img',
    'aria-label': label,
  });
}

export function alarmKey(): HTMLElement {
  const swatch = (path: SVGPathElement, label: string): HTMLElement =>
    html('span', {}, svg('svg', { viewBox: '-1 0 24 10', 'aria-hidden': 'true' }, path), label);
  const bar = (verdict: Verdict): SVGPathElement =>
    svg('path', { class: `alarm ${verdict}`, d: `M0 ${SHAPES[verdict][0]}h22v${SHAPES[verdict][1]}h-22z` });
  const incident = svg('path', { class: 'incident', d: 'M14 0v10' });
  return html(
    'p',
    { class: 'key' },
    swatch(bar('warning'), 'warning'),
    swatch(bar('late'), 'late, or not judged'),
    swatch(bar('false'), 'false alarm'),
    swatch(incident, 'incident'),
  );
}
