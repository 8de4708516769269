import type { MaybeFigures } from '../../analysis/scoring/figures.js';
import type { Tuning } from '../answers/trigger-answer.js';
import { html, svg } from './dom.js';

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [340, 250, 46, 16, 12, 40];

const MARKS = {
  front: { label: 'best for its false alarms', d: 'M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0' },
  tuned: { label: 'suggested', d: 'M0-7L7 0L0 7L-7 0z' },
  default: { label: 'defaults', d: 'M-5-5h10v10h-10z' },
  yours: { label: 'yours', d: 'M-8 0H8M0-8V8' },
};

type Point = MaybeFigures & { trigger: string };

/** Round steps that reach past `highest`. */
function ticksUpTo(highest: number): number[] {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(1, highest / 4)));
  const step =
    [1, 2, 5, 10].map((factor) => factor * magnitude).find((candidate) => candidate * 5 >= highest) ?? magnitude;
  return Array.from({ length: Math.max(1, Math.ceil(highest / step)) + 1 }, (_, index) => index * step);
}

function drawing(groups: Record<keyof typeof MARKS, readonly Point[]>): SVGElement[] {
  const all = Object.values(groups).flat();
  const xTicks = ticksUpTo(Math.max(...all.map(({ falseAlarms }) => falseAlarms ?? 0)));
  const yTicks = ticksUpTo(100);
  const x = (count: number): number => LEFT + 14 + (count / (xTicks.at(-1) ?? 1)) * (WIDTH - LEFT - RIGHT - 14);
  const y = (percent: number): number => HEIGHT - BOTTOM - (percent / (yTicks.at(-1) ?? 1)) * (HEIGHT - TOP - BOTTOM);
  const marks = Object.entries(groups).flatMap(([group, points]) =>
    points.map(({ trigger, falseAlarms, leadSeconds, sparedPercent }) => {
      const title = svg(
        'title',
        {},
        `${trigger}: spares ${sparedPercent ?? '–'} %, lead ${leadSeconds?.toFixed(1) ?? '–'} s, ${falseAlarms} false`,
      );
      const mark = svg('path', { class: `mark ${group}`, d: MARKS[group as keyof typeof MARKS].d }, title);
      return svg('g', { transform: `translate(${x(falseAlarms ?? 0)} ${y(sparedPercent ?? 0)})` }, mark);
    }),
  );
  return [
    svg('path', { class: 'grid', d: yTicks.map((tick) => `M${LEFT} ${y(tick)}H${WIDTH - RIGHT}`).join('') }),
    ...yTicks.map((tick) => svg('text', { x: LEFT - 6, y: y(tick) + 4, 'text-anchor': 'end' }, String(tick))),
    ...xTicks.map((tick) =>
      svg('text', { x: x(tick), y: HEIGHT - BOTTOM + 18, 'text-anchor': 'middle' }, String(tick)),
    ),
    svg('text', { x: (LEFT + WIDTH) / 2, y: HEIGHT - 4, 'text-anchor': 'middle' }, 'false alarms (calm minutes)'),
    svg(
      'text',
      { transform: `translate(12 ${(HEIGHT - BOTTOM) / 2}) rotate(-90)`, 'text-anchor': 'middle' },
      'harm spared (%)',
    ),
    svg('polyline', {
      class: 'front-line',
      points: groups.front
        .map(({ falseAlarms, sparedPercent }) => `${x(falseAlarms ?? 0)},${y(sparedPercent ?? 0)}`)
        .join(' '),
    }),
    ...marks,
  ];
}

/** The tuner's trade-off, with the playground's trigger among it. */
export function createTradeOff({ tradeOff, medium, critical, defaults }: Tuning): {
  element: HTMLElement;
  show(yours: Point): void;
} {
  const title = html('h3', {}, 'Harm spared against false alarms');
  if (tradeOff.length === 0)
    return {
      element: html(
        'div',
        { class: 'trade-off' },
        title,
        html('p', { class: 'small' }, 'No trigger spares any harm in these runs, so there is no trade-off to show.'),
      ),
      show: () => {},
    };
  const plot = svg('svg', {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: 'img',
    'aria-label': 'Harm spared against false alarms',
  });
  const key = Object.entries(MARKS).map(([group, { label, d }]) =>
    html(
      'span',
      {},
      svg('svg', { viewBox: '-12 -9 24 18', 'aria-hidden': 'true' }, svg('path', { class: `mark ${group}`, d })),
      label,
    ),
  );
  return {
    element: html('div', { class: 'trade-off' }, title, plot, html('p', { class: 'key' }, ...key)),
    show: (yours) =>
      plot.replaceChildren(
        ...drawing({
          front: tradeOff,
          default: Object.values(defaults).filter((point) => point.falseAlarms !== null),
          tuned: [medium, critical],
          yours: [yours],
        }),
      ),
  };
}
