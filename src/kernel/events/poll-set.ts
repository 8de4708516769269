import { readSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { monotonicMs } from '../calls/clock.js';

export interface Watch {
  readonly fd: number;
  readonly kind: 'trigger' | 'eventfd';
}

/** What happened to the watch at `index`. A count of 0 means that it is dead for good. */
export interface PollEvent {
  readonly index: number;
  readonly count: number;
  readonly monotonicMs: number;
}

const POLLIN = 1;
const POLLPRI = 2;
const POLL_FAILED = 0x8 | 0x10 | 0x20;
const POLLFD_BYTES = 8;
/** An eventfd sums its signals, so it can rest this long in a storm and lose none. */
const EVENTFD_REST_MS = 100;

/** The pollfd array for a set of watches. Its last entry is an eventfd that ends the wait. */
export class PollSet {
  readonly pollfds: Uint8Array;
  readonly count: number;
  readonly #watches: readonly Watch[];
  readonly #fds: Int32Array;
  readonly #flags: Int16Array;
  readonly #restUntilMs: Float64Array;
  readonly #counter = new BigUint64Array(1);

  constructor(watches: readonly Watch[], stopFd: number) {
    this.#watches = watches;
    this.count = watches.length + 1;
    const memory = new ArrayBuffer(this.count * POLLFD_BYTES);
    this.pollfds = Buffer.from(memory);
    this.#fds = new Int32Array(memory);
    this.#flags = new Int16Array(memory);
    this.#restUntilMs = new Float64Array(watches.length);
    for (const [index, { fd, kind }] of [...watches, { fd: stopFd, kind: 'eventfd' }].entries()) {
      this.#fds[index * 2] = fd;
      // A trigger is always readable, so anything but POLLPRI would spin.
      this.#flags[index * 4 + 2] = kind === 'trigger' ? POLLPRI : POLLIN;
    }
  }

  /** Readies the array for one poll, and returns its timeout in ms. */
  prepare(): number {
    const nowMs = monotonicMs();
    let timeoutMs = Infinity;
    for (const [index, { fd }] of this.#watches.entries()) {
      const restMs = (this.#restUntilMs[index] as number) - nowMs;
      // poll ignores a negative descriptor.
      this.#fds[index * 2] = restMs > 0 ? -1 : fd;
      this.#flags[index * 4 + 3] = 0;
      if (restMs > 0) timeoutMs = Math.min(timeoutMs, Math.ceil(restMs));
    }
    return timeoutMs === Infinity ? -1 : timeoutMs;
  }

  get isStopped(): boolean {
    return this.#flags[this.#watches.length * 4 + 3] !== 0;
  }

  collect(): PollEvent[] {
    const nowMs = monotonicMs();
    const events: PollEvent[] = [];
    for (const [index, { fd, kind }] of this.#watches.entries()) {
      const returned = this.#flags[index * 4 + 3] as number;
      if (returned === 0) continue;
      let count = 1;
      if (returned & POLL_FAILED) {
        count = 0;
        this.#restUntilMs[index] = Infinity;
      } else if (kind === 'eventfd') {
        this.#restUntilMs[index] = nowMs + EVENTFD_REST_MS;
        if (!attempt(() => readSync(fd, this.#counter, 0, 8, null))) continue;
        count = Number(this.#counter[0]);
      }
      events.push({ index, count, monotonicMs: nowMs });
    }
    return events;
  }
}

/** A signal handler ran, and the call should simply be made again. */
export function ignoreInterrupt(error: unknown): void {
  if ((error as NodeJS.ErrnoException).code !== 'EINTR') throw error;
}
