import type { Option, Settings } from '../../core/options.js';
import type { Column, Readings, Sample } from '../../core/sample.js';
import type { Cgroup } from '../../kernel/cgroups/cgroup.js';
import type { Roots } from '../../kernel/proc/system.js';

export interface SourceContext extends Roots {
  readonly settings: Settings;
  /** The cgroup that the run made or watches. */
  readonly cgroup?: Cgroup;
  /** Adds an event to the next sample, and has that sample taken at once. */
  emit(name: string, count?: number, monotonicMs?: number): void;
  /** Tells the user, once for each text. */
  note(text: string): void;
}

/** An open source. */
export interface Probe {
  /** The file or interface that is read, for the start-up lines. */
  readonly origin?: string;
  /** Adds raw numbers to a sample. It runs on the sampling path, so it must be quick and synchronous. */
  read(readings: Readings, monotonicMs: number): void;
  close?(): void;
}

/** A source reads raw numbers from the kernel. Observers that list the same source share one probe. */
export interface Source<Context = SourceContext> {
  /** What is lost without it, in the user's terms. */
  readonly gives: string;
  /** Throws when the source is unavailable. The run goes on without it. */
  open(context: Context): Probe | Promise<Probe>;
}

export interface MeterContext {
  readonly settings: Settings;
  /** Says why a value is missing, once for each text. */
  note(text: string): void;
}

/** Values by column. A column that is `undefined` in the first row is left out of the run; `null` is an empty cell. */
export type Cells = Record<string, number | null | undefined>;

/** A meter computes columns from samples. It touches no file and no clock, so it gives the same rows live and in replay. */
export interface Meter {
  /** Sees every sample. Returning true prints a row at once. */
  observe?(sample: Sample): boolean;
  /** Called for each row, after `observe` has seen the same sample. */
  row(sample: Sample): Cells;
  /** When a value will change with no new input, so that a sample is taken then. */
  nextChangeMs?(): number;
  /** While true, the allocator is refused its next block. */
  deniesAllocation?(): boolean;
  /** Lines for the summary at the end of the run. */
  summary?(): string[];
}

/** One detection method. */
export interface Observer<Context = SourceContext> {
  readonly name: string;
  readonly help?: string;
  readonly options?: readonly Option[];
  readonly columns: readonly Column[];
  readonly sources?: readonly Source<Context>[];
  /** Whether it has to see a sample every -sampleInterval, and not only at rows. */
  readonly needsEverySample?: boolean;
  createMeter(context: MeterContext): Meter;
}
