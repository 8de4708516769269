import { formatSeconds } from '../../core/units.js';
import type { Comparison, Condition, Quantity, Rule } from '../../signals/rule-syntax.js';
import { extendSpans, type Spans } from '../incidents/spans.js';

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

export interface RuleSamples {
  readonly timeMs: Float64Array;
  readonly series: SeriesByName;
  /** The indexes of the samples that come after a gap. */
  readonly afterGaps: ReadonlySet<number>;
}

/** Runs one rule over one run. A condition yields a margin: positive when true, nearer 0 when closer, NaN when a value is missing. */
export class RuleRun {
  readonly #comparisons: { text: string; operator: Comparison; left: AtSample; right: AtSample }[] = [];
  readonly #holds: { neededMs: number; longestMs: number; sinceMs?: number }[] = [];
  readonly #marginAt: AtSample;
  #tellingIndex: number | undefined;
  #hasFired = false;

  constructor(
    rule: Rule,
    private readonly samples: RuleSamples,
  ) {
    this.#marginAt = this.#compile(rule.condition);
  }

  /** With `pollMs`, the rule is looked at only that often, as a daemon would. The last state lasts until `endMs`. */
  alarms(endMs: number, pollMs = 0): Spans {
    const { timeMs, afterGaps } = this.samples;
    const alarms: number[] = [];
    let onSinceMs: number | undefined;
    const turnOff = (atMs: number): void => {
      if (onSinceMs !== undefined) extendSpans(alarms, onSinceMs, atMs);
      onSinceMs = undefined;
    };
    let nearest = -Infinity;
    for (let index = 0, dueMs = 0; index < timeMs.length; index++) {
      const nowMs = timeMs[index] as number;
      if (afterGaps.size > 0 && afterGaps.has(index)) {
        // Nobody knows what held in the gap, or what a poll in it saw.
        turnOff(timeMs[index - 1] as number);
        for (const hold of this.#holds) hold.sinceMs = undefined;
        if (pollMs > 0) dueMs = Math.ceil(nowMs / pollMs) * pollMs;
      }
      if (nowMs < dueMs) continue;
      if (pollMs > 0) dueMs = (Math.floor(nowMs / pollMs) + 1) * pollMs;
      const margin = this.#marginAt(index);
      if (nearest <= 0 && margin > nearest) [nearest, this.#tellingIndex] = [margin, index];
      if (margin > 0) onSinceMs ??= nowMs;
      else if (onSinceMs !== undefined) turnOff(nowMs);
    }
    turnOff(endMs);
    this.#hasFired = alarms.length > 0;
    return alarms;
  }

  /** When it was first plainly false: not short of a value, and not only waiting out its `for`. */
  firstOffMs(): number {
    return this.samples.timeMs.find((_, index) => this.#marginAt(index) < -WAITING_MARGIN) ?? Infinity;
  }

  /** Why it first fired, or how near it came. */
  explain(): string[] {
    const index = this.#tellingIndex;
    if (index === undefined) return ['Never fired: its inputs never all had values.'];
    const when = formatSeconds(this.samples.timeMs[index] as number);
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
      this.#hasFired ? `First fired at ${when}:` : `Never fired. It came nearest at ${when}:`,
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
    const [left, right] = [quantityAt(sides.left, this.samples.series), quantityAt(sides.right, this.samples.series)];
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
    const hold = { neededMs, longestMs: 0, sinceMs: undefined as number | undefined };
    this.#holds.push(hold);
    return (index) => {
      const margin = inner(index);
      const nowMs = this.samples.timeMs[index] as number;
      const sinceMs = margin > 0 ? (hold.sinceMs ?? nowMs) : undefined;
      hold.sinceMs = sinceMs;
      if (sinceMs === undefined) return margin;
      hold.longestMs = Math.max(hold.longestMs, nowMs - sinceMs);
      return nowMs - sinceMs >= neededMs ? margin : -WAITING_MARGIN * (1 - (nowMs - sinceMs) / neededMs);
    };
  }
}
