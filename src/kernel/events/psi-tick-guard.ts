import { attempt } from '../../core/errors.js';
import { UNPRIVILEGED_WINDOW_US } from '../../core/trigger.js';
import { callLibc } from '../calls/libc.js';
import type { EventPoller } from './event-poller.js';
import { tryArm } from './psi-trigger.js';

const CLOCK_MONOTONIC_COARSE = 6;
/** The kernel's worker runs up to 64 ms after its deadline, by the granularity of the timer wheel. */
const GUARD_BEFORE_MS = 70;
/** How long a tick is awaited. Under pressure the worker itself can be late. */
const GUARD_AFTER_MS = 250;
/** How far one late tick may move the estimate. */
const CREEP_MS = 2;

/** The kernel's timer tick, which is the resolution of its coarse clock. */
export function jiffyMs(): number | undefined {
  const timespec = new BigInt64Array(2);
  attempt(() => callLibc('clock_getres', CLOCK_MONOTONIC_COARSE, Buffer.from(timespec.buffer)));
  return Number(timespec[1]) / 1e6 || undefined;
}

/**
 * Unprivileged triggers are judged by a kernel worker every 2 s. A read of the pressure file between that worker's
 * deadline and its start makes it skip the round. This learns when the ticks come, so that reads can keep clear.
 */
export class TickGuard {
  #path: string | undefined;
  #periodMs = 2000;
  #anchorMs: number | undefined;
  #lastTickMs = -Infinity;

  /** Starts guarding a memory pressure file. */
  guard(path: string, poller: EventPoller): void {
    this.#path = path;
    this.#periodMs = 2000 + (jiffyMs() ?? 0);
    // The group's CPU file shares the worker, and 1 us of CPU stall is met on almost every tick, memory stall or not.
    const cpuPath = path.replace(/memory(\.pressure)?$/, 'cpu$1');
    const fd = attempt(() => tryArm(cpuPath, { kind: 'some', thresholdUs: 1, windowUs: UNPRIVILEGED_WINDOW_US }));
    if (fd === undefined) return;
    poller.add({ fd, kind: 'trigger', onEvent: (_, monotonicMs) => this.sawTick(monotonicMs), onDead: () => {} });
  }

  sawTick(monotonicMs: number): void {
    const delayMs = this.#sinceNearestTickMs(monotonicMs);
    const isMerelyLate = delayMs > CREEP_MS && delayMs < GUARD_AFTER_MS;
    this.#anchorMs = isMerelyLate ? monotonicMs - delayMs + CREEP_MS : monotonicMs;
    this.#lastTickMs = monotonicMs;
  }

  /**
   * A read found new averages. With no tick just before, it was that read which made the worker skip its round. Samples
   * on a grid would do so every time, and no tick would ever show where the guard belongs.
   */
  sawNewAverages(path: string, monotonicMs: number): void {
    if (path === this.#path && monotonicMs - this.#lastTickMs > this.#periodMs / 2) this.#anchorMs = monotonicMs;
  }

  forbidsRead(path: string, monotonicMs: number): boolean {
    if (path !== this.#path) return false;
    const sinceMs = this.#sinceNearestTickMs(monotonicMs);
    const tickHasCome = monotonicMs - this.#lastTickMs < this.#periodMs / 2;
    return sinceMs > -GUARD_BEFORE_MS && sinceMs < GUARD_AFTER_MS && !tickHasCome;
  }

  /** Negative before the tick, and NaN until one has been seen. */
  #sinceNearestTickMs(monotonicMs: number): number {
    const elapsedMs = monotonicMs - (this.#anchorMs ?? Number.NaN);
    return elapsedMs - Math.round(elapsedMs / this.#periodMs) * this.#periodMs;
  }
}
