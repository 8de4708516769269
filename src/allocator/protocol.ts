// How the monitor and its children talk. Steps go over a pipe. Numbers go through a small shared file, which
// wakes nobody and still holds the last value after a kill. The child's configuration follows them there.
import { fstatSync, readSync, writeSync } from 'node:fs';
import type { Inheritance } from '../kernel/proc/inheritance.js';

/** After `booted` and `ask` the child waits for a grant, and so does a load after `prepared`. */
export type Message =
  | { readonly type: 'booted' | 'prepared' | 'ask' | 'limit' }
  | { readonly type: 'no-file'; readonly cause: string }
  | { readonly type: 'failed'; readonly text: string; readonly exitStatus: number };

export const SLOT = {
  grants: 0,
  allocatedBytes: 1,
  peakBytes: 2,
  nextBeatMs: 3,
  beatCount: 4,
  stallPercent: 5,
  firstDelayMs: 6,
} as const;
/** Tells the staller that `stallPercent` has changed. */
export const LEVEL_SIGNAL = 'SIGUSR2';
/** The canary's latest delays, as a ring. */
export const DELAY_SLOTS = 500;
export const STATUS_BYTES = (SLOT.firstDelayMs + DELAY_SLOTS) * 8;

export class StatusFile {
  readonly #values = new Float64Array(STATUS_BYTES / 8);
  readonly #one = new Float64Array(1);

  constructor(readonly fd: number) {}

  initialise(config: unknown): void {
    writeSync(this.fd, Buffer.concat([Buffer.alloc(STATUS_BYTES), Buffer.from(JSON.stringify(config))]));
  }

  /** A child reads its configuration at its first grant. */
  addToConfig(more: object): void {
    writeSync(this.fd, JSON.stringify({ ...(this.readConfig() as object), ...more }), STATUS_BYTES);
  }

  readConfig(): unknown {
    const bytes = Buffer.alloc(fstatSync(this.fd).size - STATUS_BYTES);
    readSync(this.fd, bytes, 0, bytes.length, STATUS_BYTES);
    return JSON.parse(bytes.toString());
  }

  /** Takes a snapshot for `get`. */
  read(): this {
    readSync(this.fd, this.#values, 0, STATUS_BYTES, 0);
    return this;
  }

  get(slot: number): number {
    return this.#values[slot] as number;
  }

  write(slot: number, value: number): void {
    this.#one[0] = value;
    writeSync(this.fd, this.#one, 0, 8, slot * 8);
  }
}

export const LOAD_KINDS = ['ramp', 'thrash', 'burst', 'cache', 'shmem'] as const;

export interface AllocatorConfig {
  readonly kind: (typeof LOAD_KINDS)[number];
  readonly fill: 'byte' | 'random' | 'mixed';
  readonly blockBytes: number;
  readonly initialBytes: number;
  /** 0 is no limit. */
  readonly limitBytes: number;
  readonly intervalMs: number;
  readonly hugePages: boolean;
  /** Whether each block needs the monitor's permission. */
  readonly asksFirst: boolean;
  readonly cacheDirectory?: string;
  /** Fill at full speed until this much is available. */
  readonly headroomBytes?: number;
  readonly quickFillBytes?: number;
  /** The limit, counted from where that stopped. */
  readonly beyondBytes?: number;
  readonly fileSet?: FileSetConfig;
}

export interface FileSetConfig {
  readonly directory: string;
  readonly bytes: number;
}

export interface CanaryConfig {
  /** Absent where there is no disk. */
  readonly fileSet?: FileSetConfig;
  /** Small and slow enough to run for months. */
  readonly isLight?: boolean;
  /** It stays out of the load's cgroup. */
  readonly isOutside?: boolean;
}

export interface StallerConfig {
  /** Each gets a worker. */
  readonly cpus: readonly number[];
  /** Memory that cannot be reclaimed, and against which the overage is measured. */
  readonly ballastBytes: number;
  readonly workersPath: string;
  /** The staller's own cgroup. */
  readonly ownPath: string;
  /** The pressure file whose stall is held at the level. */
  readonly pressurePath: string;
}

export interface LauncherConfig {
  readonly command: readonly string[];
  readonly inheritance?: Inheritance;
}

/** A `stdio` for Node's spawn, in which each of `descriptors` keeps its number. */
export function stdioWith(
  standard: readonly (number | 'ignore')[],
  descriptors: readonly number[],
): (number | 'ignore' | 'pipe')[] {
  const length = Math.max(2, ...descriptors) + 1;
  return Array.from({ length }, (_, fd) => standard[fd] ?? (descriptors.includes(fd) ? fd : 'ignore'));
}
