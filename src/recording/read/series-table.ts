import { badFile } from './lines.js';

/** Bounds memory whatever a file holds. Ten hours of a real run take a third of this. */
const MAX_VALUES = 100_000_000;

/** No kernel counter is larger, and anything far larger would overflow to Infinity in a sum. */
const LARGEST_VALUE = 2 ** 64;

/** Grows columns of numbers, a sample at a time. */
export class SeriesTable {
  #timeMs = new Float64Array(1024);
  #count = 0;
  readonly #columns = new Map<string, { values: Float64Array }>();
  readonly #slotsByFields = new WeakMap<readonly string[], { index: number; column: { values: Float64Array } }[]>();

  constructor(
    private readonly path: string,
    private readonly isWanted: (name: string) => boolean,
  ) {}

  addSample(timeMs: number): void {
    if (this.#count === this.#timeMs.length) this.#grow();
    this.#timeMs[this.#count++] = timeMs;
  }

  /** Sets values of the latest sample. Pass the same `fields` array for as long as it holds. */
  set(fields: readonly string[], values: readonly unknown[]): void {
    let slots = this.#slotsByFields.get(fields);
    if (!slots) {
      slots = fields.flatMap((name, index) => (this.isWanted(name) ? [{ index, column: this.#column(name) }] : []));
      this.#slotsByFields.set(fields, slots);
    }
    for (const { index, column } of slots) {
      const value = values[index];
      if (typeof value === 'number' && Math.abs(value) <= LARGEST_VALUE) column.values[this.#count - 1] = value;
    }
  }

  /** A series with no value at all is left out. */
  finish(): { timeMs: Float64Array; series: Map<string, Float64Array> } {
    const cut = [...this.#columns].map(([name, { values }]) => [name, values.subarray(0, this.#count)] as const);
    return {
      timeMs: this.#timeMs.subarray(0, this.#count),
      series: new Map(cut.filter(([, values]) => !values.every(Number.isNaN))),
    };
  }

  #column(name: string): { values: Float64Array } {
    const column = this.#columns.get(name) ?? { values: this.#allocate(this.#timeMs.length) };
    this.#columns.set(name, column);
    return column;
  }

  #allocate(length: number, earlier?: Float64Array): Float64Array<ArrayBuffer> {
    if (length * this.#columns.size > MAX_VALUES || this.#columns.size > 2000) {
      throw badFile(
        this.path,
        'holds more than 100 million values or 2000 series, which is the limit. Record shorter runs.',
      );
    }
    const values = new Float64Array(length).fill(Number.NaN, earlier?.length);
    if (earlier) values.set(earlier);
    return values;
  }

  #grow(): void {
    const length = Math.ceil(this.#count * 1.5);
    this.#timeMs = this.#allocate(length, this.#timeMs);
    for (const column of this.#columns.values()) column.values = this.#allocate(length, column.values);
  }
}
