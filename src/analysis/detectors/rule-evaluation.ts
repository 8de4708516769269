import { formatSeconds } from '../../core/units.js';
import { type Alarms, extendAlarms } from '../scoring/score.js';
import type { Comparison, Condition, Quantity, Rule } from './rule-syntax.js';

type AtSample = (index: number) => number;
type SeriesByName = ReadonlyMap<string, Float64Array>;

const ARITHMETIC = {
  '+':
    (left: AtSample, right: AtSample): AtSample =>
    (index) =>
      left(index) + right(index),
  '-':
    (left: AtSample, right: AtSample): AtSample =>
    (index) =>
      left(index) - right(index),
  '*':
    (left: AtSample, right: AtSample): AtSample =>
    (index) =>
      left(index) * right(index),
  '/':
    (left: AtSample, right: AtSample): AtSample =>
    (index) =>
      left(index) / right(index),
};

const HOLDS: Record<Comparison, (left: number, right: number) => boolean> = {
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
  '==': (left, right) => left === right,
  '!=': (left, right) => left !== right,
};

/** A condition that is only waiting out its `for` is nearer to firing than any that is false. */
const WAITING_MARGIN = 1e-12;
const SMALLEST_MARGIN = 1e-9;

function quantityAt(node: Quantity, series: SeriesByName): AtSample {
  if (node.type === 'number') return () => node.value;
  if (node.type === 'arithmetic')
    return ARITHMETIC[node.operator](quantityAt(node.left, series), quantityAt(node.right, series));
  const values = series.get(node.name);
  return (index) => values?.[index] ?? Number.NaN;
}

/** Runs one rule over one run. A condition yields a margin: positive when true, nearer 0 when closer, NaN when a value is missing. */
export class RuleRun {
  readonly alarms: Alarms;
  readonly #comparisons: { text: string; operator: Comparison; left: AtSample; right: AtSample }[] = [];
  readonly #holds: { neededMs: number; longestMs: number }[] = [];
  #tellingIndex: number | undefined;

  /** With `pollMs`, the rule is looked at only that often, as a daemon would. The last state lasts until `endMs`. */
  constructor(
    rule: Rule,
    private readonly timeMs: Float64Array,
    private readonly series: SeriesByName,
    endMs: number,
    pollMs = 0,
  ) {
    const marginAt = this.#compile(rule.condition);
    const alarms: number[] = [];
    let onSinceMs: number | undefined;
    let nearest = -Infinity;
    for (let index = 0, dueMs = 0; index < timeMs.length; index++) {
      const nowMs = timeMs[index] as number;
      if (nowMs < dueMs) continue;
      if (pollMs > 0) dueMs = (Math.floor(nowMs / pollMs) + 1) * pollMs;
      const margin = marginAt(index);
      if (nearest <= 0 && margin > nearest) [nearest, this.#tellingIndex] = [margin, index];
      if (margin > 0) onSinceMs ??= nowMs;
      else if (onSinceMs !== undefined) {
        extendAlarms(alarms, onSinceMs, nowMs);
        onSinceMs = undefined;
      }
    }
    if (onSinceMs !== undefined) extendAlarms(alarms, onSinceMs, endMs);
    this.alarms = alarms;
  }

  /** Why it first fired, or how near it came. */
  explain(): string[] {
    const index = this.#tellingIndex;
    if (index === undefined) return ['Never fired: its inputs never all had values.'];
    const when = formatSeconds(this.timeMs[index] as number);
    const shown = (value: number): string => (Number.isNaN(value) ? 'no value' : String(Number(value.toFixed(2))));
    const comparisons = this.#comparisons.map(({ text, operator, left, right }) => {
      const verdict =
        HOLDS[operator](left(index), right(index)) && !Number.isNaN(left(index) + right(index)) ? 'true ' : 'false';
      return `  ${verdict}  ${text}   (${shown(left(index))} against ${shown(right(index))})`;
    });
    const holds = this.#holds.map(
      ({ neededMs, longestMs }) =>
        `  it must hold for ${formatSeconds(neededMs)}; the longest was ${formatSeconds(longestMs)}`,
    );
    return [
      this.alarms.length > 0 ? `First fired at ${when}:` : `Never fired. It came nearest at ${when}:`,
      ...comparisons,
      ...holds,
    ];
  }

  #compile(node: Condition): AtSample {
    if (node.type === 'comparison') return this.#compileComparison(node);
    if (node.type === 'for') return this.#compileHold(this.#compile(node.inner), node.holdMs);
    if (node.type === 'not') {
      const inner = this.#compile(node.inner);
      return (index) => -inner(index);
    }
    const [left, right] = [this.#compile(node.left), this.#compile(node.right)];
    // "and" is "or" with the signs turned. Both sides always run, since either may be counting time.
    const sign = node.type === 'or' ? 1 : -1;
    return (index) => {
      const leftMargin = sign * left(index);
      const rightMargin = sign * right(index);
      if (leftMargin > 0 && Number.isNaN(rightMargin)) return sign * leftMargin;
      if (rightMargin > 0 && Number.isNaN(leftMargin)) return sign * rightMargin;
      return sign * Math.max(leftMargin, rightMargin);
    };
  }

  #compileComparison({ text, operator, ...sides }: Condition & { type: 'comparison' }): AtSample {
    const [left, right] = [quantityAt(sides.left, this.series), quantityAt(sides.right, this.series)];
    const holds = HOLDS[operator];
    this.#comparisons.push({ text, operator, left, right });
    return (index) => {
      const leftValue = left(index);
      const rightValue = right(index);
      if (Number.isNaN(leftValue) || Number.isNaN(rightValue)) return Number.NaN;
      const scale = Math.abs(leftValue) + Math.abs(rightValue);
      const distance = scale > 0 && scale < Infinity ? Math.abs(leftValue - rightValue) / scale : 1;
      return (holds(leftValue, rightValue) ? 1 : -1) * Math.max(distance, SMALLEST_MARGIN);
    };
  }

  #compileHold(inner: AtSample, neededMs: number): AtSample {
    const hold = { neededMs, longestMs: 0 };
    this.#holds.push(hold);
    let sinceMs: number | undefined;
    return (index) => {
      const margin = inner(index);
      const nowMs = this.timeMs[index] as number;
      sinceMs = margin > 0 ? (sinceMs ?? nowMs) : undefined;
      if (sinceMs === undefined) return margin;
      hold.longestMs = Math.max(hold.longestMs, nowMs - sinceMs);
      return nowMs - sinceMs >= neededMs ? margin : -WAITING_MARGIN * (1 - (nowMs - sinceMs) / neededMs);
    };
  }
}
