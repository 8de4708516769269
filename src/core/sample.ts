/** Raw numbers by name. A reading that could not be taken is absent. */
export type Readings = Record<string, number | undefined>;

/** A notification from the kernel, such as `trigger.medium` or `vmpressure.low`. */
export interface KernelEvent {
  readonly timeMs: number;
  readonly name: string;
  readonly count: number;
}

/** All that was read at one moment. Everything else is derived from samples, live and in replay alike. */
export interface Sample {
  /** Since the start of the run, by the monotonic clock. */
  readonly timeMs: number;
  readonly readings: Readings;
  /** The events since the previous sample. */
  readonly events: readonly KernelEvent[];
}

/** One row of output by column name. `null` is a missing value. */
export type Row = { time: number } & Record<string, number | null>;

export interface Column {
  /** Letters, digits, `_` and `-`. */
  readonly name: string;
  readonly unit: string;
  readonly help: string;
  /** Printed without decimals in a table. */
  readonly whole?: boolean;
  /** For an event mask: the names of bits 1, 2, 4... The summary says when each first came on. */
  readonly bits?: readonly string[];
  /** For a count of events. The summary says when it first grew. */
  readonly countsEvents?: boolean;
}

/** A sample that comes this much later than planned leaves a gap in the data. */
export const GAP_MS = 500;
