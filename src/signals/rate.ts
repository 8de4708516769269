/** A rate outlives a missing reading by this long. An unprivileged monitor skips PSI totals for a few samples. */
const STALE_MS = 1000;
const MOST_SPENT_READINGS = 1024;

/** How fast a value has changed over a sliding window, for each second. Between two readings, it changes evenly. */
export class Rate {
  #timesMs: number[] = [];
  #values: number[] = [];
  /** The last reading at or before the start of the window. */
  #first = 0;
  #perSecond = Number.NaN;

  /** With `mayBePartial`, it answers from the second reading on. Without, it is NaN until the window is full. */
  constructor(
    readonly windowMs: number,
    private readonly mayBePartial = false,
  ) {}

  /** `value` is NaN for a missing reading. */
  add(timeMs: number, value: number): number {
    const [timesMs, values] = [this.#timesMs, this.#values];
    if (Number.isNaN(value))
      return timeMs - (timesMs[timesMs.length - 1] as number) <= STALE_MS ? this.#perSecond : Number.NaN;
    timesMs.push(timeMs);
    values.push(value);
    const fromMs = Math.max(timeMs - this.windowMs, timesMs[this.#first] as number);
    let first = this.#first;
    while (first + 2 < timesMs.length && (timesMs[first + 1] as number) <= fromMs) first++;
    const share = (fromMs - (timesMs[first] as number)) / ((timesMs[first + 1] as number) - (timesMs[first] as number));
    const earlier =
      (values[first] as number) + (share ? share * ((values[first + 1] as number) - (values[first] as number)) : 0);
    const isKnown = this.mayBePartial || fromMs === timeMs - this.windowMs;
    this.#perSecond = isKnown ? (1000 * (value - earlier)) / (timeMs - fromMs) : Number.NaN;
    this.#first = first;
    if (first > MOST_SPENT_READINGS && 2 * first > timesMs.length)
      [this.#timesMs, this.#values, this.#first] = [timesMs.slice(first), values.slice(first), 0];
    return this.#perSecond;
  }

  /** After a gap in the samples, since nobody knows when in it the value changed. */
  restart(): void {
    [this.#timesMs, this.#values, this.#first] = [[], [], 0];
  }
}

/** The rate at each sample of a whole run. */
export function ratesOf(
  rate: Rate,
  timeMs: Float64Array,
  values: Float64Array,
  afterGaps: ReadonlySet<number> = new Set(),
): Float64Array {
  return values.map((value, index) => {
    if (afterGaps.size > 0 && afterGaps.has(index)) rate.restart();
    return rate.add(timeMs[index] as number, value);
  });
}
