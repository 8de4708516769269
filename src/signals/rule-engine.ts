import { sum } from '../core/numbers.js';
import { Hold } from './hold.js';
import { Rate } from './rate.js';
import type { Comparison, Condition, Operator, Quantity, Rule } from './rule-syntax.js';

type ValueGetter = () => number;

const ARITHMETIC: Record<Operator, (left: ValueGetter, right: ValueGetter) => ValueGetter> = {
  '+': (left, right) => () => left() + right(),
  '-': (left, right) => () => left() - right(),
  '*': (left, right) => () => left() * right(),
  '/': (left, right) => () => left() / right(),
};

const IS_TRUE: Record<Comparison, (left: number, right: number) => boolean> = {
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

/** Neither short of a value, nor only waiting out its `for`. */
export const isPlainlyFalse = (margin: number): boolean => margin < -WAITING_MARGIN;

export interface ComparisonState {
  readonly text: string;
  left: number;
  right: number;
  isTrue: boolean;
}

/** "34.5 against 20". */
export function sidesText({ left, right }: ComparisonState): string {
  const shown = (value: number): string => (Number.isNaN(value) ? 'no value' : String(Number(value.toFixed(2))));
  return `${shown(left)} against ${shown(right)}`;
}

/** Runs a rule a sample at a time, so that a live run and a recording are treated alike. */
export class RuleEngine {
  /** As of the last sample. */
  readonly comparisons: ComparisonState[] = [];
  readonly holds: { readonly neededMs: number; readonly hold: Hold }[] = [];
  readonly #rates: Rate[] = [];
  readonly #margin: ValueGetter;
  #nowMs = 0;
  #values: ArrayLike<number> = [];

  constructor(private readonly rule: Rule) {
    this.#margin = this.#condition(rule.condition);
  }

  /** How far back its rates and holds look, at most. */
  get windowMs(): number {
    return (
      Math.max(0, ...this.#rates.map(({ windowMs }) => windowMs)) + sum(this.holds.map(({ neededMs }) => neededMs))
    );
  }

  /**
   * `values` are in the order of the rule's names, with NaN for a missing one. Gives a margin: positive when the rule
   * is true, nearer to 0 when it is closer to turning, and NaN when a missing value leaves it open.
   */
  step(timeMs: number, values: ArrayLike<number>): number {
    this.#nowMs = timeMs;
    this.#values = values;
    return this.#margin();
  }

  /** After a gap in the samples, since nobody knows what held in it. */
  restart(): void {
    for (const { hold } of this.holds) hold.restart();
    for (const rate of this.#rates) rate.restart();
  }

  #quantity(node: Quantity): ValueGetter {
    if (node.type === 'number') return () => node.value;
    if (node.type === 'arithmetic')
      return ARITHMETIC[node.operator](this.#quantity(node.left), this.#quantity(node.right));
    const slot = this.rule.names.indexOf(node.name);
    if (node.type === 'name') return () => this.#values[slot] as number;
    const rate = new Rate(node.windowMs);
    this.#rates.push(rate);
    return () => rate.add(this.#nowMs, this.#values[slot] as number);
  }

  #condition(node: Condition): ValueGetter {
    if (node.type === 'comparison') return this.#comparison(node);
    if (node.type === 'for') return this.#held(this.#condition(node.inner), node.holdMs);
    if (node.type === 'not') {
      const inner = this.#condition(node.inner);
      return () => -inner();
    }
    const [left, right] = [this.#condition(node.left), this.#condition(node.right)];
    // "and" is "or" with the signs turned. Both sides always run, since either may be counting time.
    const sign = node.type === 'or' ? 1 : -1;
    return () => {
      const leftMargin = sign * left();
      const rightMargin = sign * right();
      if (leftMargin > 0 && Number.isNaN(rightMargin)) return sign * leftMargin;
      if (rightMargin > 0 && Number.isNaN(leftMargin)) return sign * rightMargin;
      return sign * Math.max(leftMargin, rightMargin);
    };
  }

  #comparison({ text, operator, ...sides }: Condition & { type: 'comparison' }): ValueGetter {
    const [left, right, isTrue] = [this.#quantity(sides.left), this.#quantity(sides.right), IS_TRUE[operator]];
    const state = { text, left: Number.NaN, right: Number.NaN, isTrue: false };
    this.comparisons.push(state);
    return () => {
      state.left = left();
      state.right = right();
      const scale = Math.abs(state.left) + Math.abs(state.right);
      state.isTrue = !Number.isNaN(scale) && isTrue(state.left, state.right);
      if (Number.isNaN(scale)) return Number.NaN;
      const distance = scale > 0 && scale < Infinity ? Math.abs(state.left - state.right) / scale : 1;
      return (state.isTrue ? 1 : -1) * Math.max(distance, SMALLEST_MARGIN);
    };
  }

  #held(inner: ValueGetter, neededMs: number): ValueGetter {
    const hold = new Hold();
    this.holds.push({ neededMs, hold });
    return () => {
      const margin = inner();
      if (!(margin > 0)) {
        hold.restart();
        return margin;
      }
      const heldMs = hold.heldMs(this.#nowMs);
      return heldMs >= neededMs ? margin : -WAITING_MARGIN * (1 - heldMs / neededMs);
    };
  }
}
