import { attempt, errorText } from '../core/errors.js';
import type { Settings } from '../core/options.js';
import type { Column, Row, Sample } from '../core/sample.js';
import type { BuiltInObserver } from '../observers/framework/built-in-observer.js';
import type { Cells, Meter } from '../observers/framework/observer.js';

export const TIME_COLUMN: Column = {
  name: 'time',
  unit: 's',
  help: 'Time since the start, from a monotonic clock',
  whole: true,
};

interface ActiveMeter {
  readonly observer: BuiltInObserver;
  readonly meter: Meter;
  /** Settled by the first row. */
  columns: Column[];
  hasFailed: boolean;
}

/**
 * Turns samples into rows, and decides which samples get one. It is pure, so a replay repeats the live run.
 * Its loops count, because without V8's optimising compiler an iterator is several calls and objects.
 */
export class RowMaker {
  /** When the next regular row is due. */
  nextRowMs = 0;
  #meters: ActiveMeter[] = [];
  #hasRow = false;

  /** An interval of 0 gives a row for every sample. */
  constructor(
    observers: readonly BuiltInObserver[],
    settings: Settings,
    private readonly intervalMs: number,
    private readonly note: (text: string) => void,
  ) {
    for (const observer of observers) {
      try {
        const columns = [...observer.columns, ...(observer.moreColumns?.(settings) ?? [])];
        const meter = observer.createMeter({ settings, note });
        if (typeof meter?.row !== 'function') throw new Error('createMeter must return an object with a row function');
        this.#meters.push({ observer, meter, columns, hasFailed: false });
      } catch (error) {
        note(`the observer ${observer.name} is left out, because it failed to start: ${errorText(error)}`);
      }
    }
  }

  /** Time, and then the rest by name. They never change after the first row. */
  get columns(): Column[] {
    const others = this.#meters.flatMap(({ columns }) => columns);
    return [TIME_COLUMN, ...others.sort((left, right) => (left.name < right.name ? -1 : 1))];
  }

  columnsOf(observer: BuiltInObserver): readonly Column[] {
    return this.#meters.find((entry) => entry.observer === observer)?.columns ?? [];
  }

  /** Every declared column, in the order of `declaredValues`. */
  get declaredNames(): string[] {
    return this.#meters.flatMap(({ columns }) => columns.map(({ name }) => name));
  }

  /** In place of `accept`, where no row is printed, so a column may also begin after the first sample. */
  declaredValues(sample: Sample): unknown[] {
    this.#observe(sample);
    const values: unknown[] = [];
    for (const entry of this.#meters) {
      const cells = this.#cells(entry, sample);
      for (const { name } of entry.columns) values.push(cells[name]);
    }
    return values;
  }

  accept(sample: Sample, isLast: boolean): Row | undefined {
    const wantsRow = this.#observe(sample) || isLast || sample.timeMs >= this.nextRowMs;
    if (!wantsRow) return undefined;
    if (this.intervalMs > 0) this.nextRowMs = nextMultiple(sample.timeMs, this.intervalMs);
    return this.#row(sample);
  }

  nextChangeMs(): number {
    let soonestMs = Infinity;
    for (let index = 0; index < this.#meters.length; index++) {
      try {
        const changeMs = this.#meters[index]?.meter.nextChangeMs?.();
        if (typeof changeMs === 'number' && changeMs < soonestMs) soonestMs = changeMs;
      } catch {}
    }
    return soonestMs;
  }

  deniesAllocation(): boolean {
    return this.#meters.some(({ meter }) => attempt(() => meter.deniesAllocation?.()));
  }

  summary(): string[] {
    return this.#meters.flatMap(({ meter }) => attempt(() => meter.summary?.()) ?? []);
  }

  /** Whether any meter wants a row at once. */
  #observe(sample: Sample): boolean {
    let wantsRow = false;
    for (let index = 0; index < this.#meters.length; index++) {
      const entry = this.#meters[index] as ActiveMeter;
      try {
        if (entry.meter.observe?.(sample) === true) wantsRow = true;
      } catch (error) {
        this.#fail(entry, error);
      }
    }
    return wantsRow;
  }

  #row(sample: Sample): Row {
    const row: Row = { time: sample.timeMs / 1000 };
    for (let index = 0; index < this.#meters.length; index++) {
      const entry = this.#meters[index] as ActiveMeter;
      const cells = this.#cells(entry, sample);
      if (!this.#hasRow) entry.columns = entry.columns.filter(({ name }) => cells[name] !== undefined);
      for (let column = 0; column < entry.columns.length; column++) {
        const { name } = entry.columns[column] as Column;
        const value = cells[name];
        row[name] = typeof value === 'number' && Number.isFinite(value) ? value : null;
      }
    }
    this.#hasRow = true;
    return row;
  }

  #cells(entry: ActiveMeter, sample: Sample): Cells {
    try {
      const cells = entry.meter.row(sample) ?? {};
      if (!(cells instanceof Promise)) return cells;
      cells.catch(() => {});
      throw new Error('row() must not be async');
    } catch (error) {
      this.#fail(entry, error);
      return {};
    }
  }

  #fail(entry: ActiveMeter, error: unknown): void {
    if (!entry.hasFailed)
      this.note(`the observer ${entry.observer.name} failed, and has no values while it does: ${errorText(error)}`);
    entry.hasFailed = true;
  }
}

/** The first whole millisecond on the interval's grid after `timeMs`. */
export function nextMultiple(timeMs: number, intervalMs: number): number {
  return Math.max(timeMs + 1, Math.ceil((Math.floor(timeMs / intervalMs) + 1) * intervalMs));
}
