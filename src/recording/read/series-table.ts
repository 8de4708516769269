import { MAX_SAMPLES } from './line-tally.js';
import { badFile } from './lines.js';

/** Bounds memory whatever a file holds. A report of a contained run keeps 57 series. */
const MAX_VALUES = 75 * MAX_SAMPLES;

/** No kernel counter is larger, and anything far larger would overflow to Infinity in a sum. */
const LARGEST_VALUE = 2 ** 64;

/** It takes no memory until it has a value, and its unused end is never touched. */
class Column {
  #values = new Float64Array(0);
  length = 0;

  put(index: number, value: number): void {
    if (index >= this.#values.length) {
      const earlier = this.#values;
      this.#values = new Float64Array(Math.max(1024, Math.min(MAX_SAMPLES, 2 * index)));
      this.#values.set(earlier.subarray(0, this.length));
    }
    if (index > this.length) this.#values.fill(Number.NaN, this.length, index);
    this.#values[index] = value;
    this.length = index + 1;
  }

  finish(count: number): Float64Array {
    if (this.length < count) this.put(count - 1, Number.NaN);
    return this.#values.subarray(0, count);
  }
}

/** Grows columns of numbers, a sample at a time. */
export class SeriesTable {
  readonly #timeMs = new Column();
  readonly #checksums = new Column();
  readonly #columns = new Map<string, Column>();
  readonly #slotsByFields = new WeakMap<readonly string[], { index: number; column: Column }[]>();

  constructor(
    private readonly path: string,
    private readonly isWanted: (name: string) => boolean,
  ) {}

  addSample(timeMs: number, fields: readonly string[], values: readonly unknown[]): void {
    const count = this.#timeMs.length;
    const clock = fields.indexOf('time');
    let checksum = 0;
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (typeof value === 'number' && index !== clock && Math.abs(value) <= LARGEST_VALUE)
        checksum += value * (index + Math.SQRT2);
    }
    this.#timeMs.put(count, timeMs);
    this.#checksums.put(count, checksum);
    this.set(fields, values);
    if (count % 1024 === 0) this.#checkSize();
  }

  /** Sets more values of the latest sample. Pass the same `fields` array for as long as it holds. */
  set(fields: readonly string[], values: readonly unknown[]): void {
    let slots = this.#slotsByFields.get(fields);
    if (!slots) {
      slots = fields.flatMap((name, index) => (this.isWanted(name) ? [{ index, column: this.#column(name) }] : []));
      this.#slotsByFields.set(fields, slots);
    }
    const latest = this.#timeMs.length - 1;
    for (const { index, column } of slots) {
      const value = values[index];
      if (typeof value === 'number' && Math.abs(value) <= LARGEST_VALUE) column.put(latest, value);
    }
  }

  /** A series with no value at all is left out. */
  finish(): { timeMs: Float64Array; checksums: Float64Array; series: Map<string, Float64Array> } {
    const count = this.#timeMs.length;
    return {
      timeMs: this.#timeMs.finish(count),
      checksums: this.#checksums.finish(count),
      series: new Map(this.#filled().map(([name, column]) => [name, column.finish(count)])),
    };
  }

  #filled(): [string, Column][] {
    return [...this.#columns].filter(([, { length }]) => length > 0);
  }

  #column(name: string): Column {
    const column = this.#columns.get(name) ?? new Column();
    this.#columns.set(name, column);
    if (this.#columns.size > 2000)
      throw badFile(this.path, 'holds more than 2000 series, which is the limit. Leave out those that are not needed.');
    return column;
  }

  #checkSize(): void {
    if (this.#timeMs.length * this.#filled().length > MAX_VALUES)
      throw badFile(
        this.path,
        'holds more than 150 million values that are needed, which is the limit. Record shorter runs.',
      );
  }
}
