import type { Sample } from '../core/sample.js';
import { monotonicMs } from '../kernel/calls/clock.js';
import type { Sampler } from './sampler.js';

/** setTimeout cannot count beyond 24 days. */
const LONGEST_TIMER_MS = 3_600_000;
/** The least time between samples that events ask for, so that a storm cannot make the monitor spin. */
export const EVENT_SPACING_MS = 10;

export interface LoopHooks {
  onSample(sample: Sample, isLast: boolean): void;
  /** The deadline has come. The loop takes no more samples by itself. */
  onDeadline(): void;
  /** A step threw. The load must not go on with nobody watching. */
  onError(error: unknown): void;
}

/** Takes samples when they are planned, and for events. */
export class SamplingLoop {
  #timer: NodeJS.Timeout | undefined;
  #dueMs = 0;
  #lastMs = 0;
  #deadlineMs = Infinity;
  #isRunning = false;

  /** `nextMs` plans the sample after the one that was just taken. */
  constructor(
    private readonly sampler: Sampler,
    private readonly nextMs: (lastMs: number) => number,
    private readonly hooks: LoopHooks,
  ) {}

  get nowMs(): number {
    return monotonicMs() - this.sampler.originMs;
  }

  start(): void {
    this.sampler.originMs = monotonicMs();
    this.#isRunning = true;
    this.#tick();
  }

  endAt(timeMs: number): void {
    this.#deadlineMs = Math.min(this.#deadlineMs, Math.ceil(timeMs));
    this.#wakeBy(this.#deadlineMs);
  }

  sampleSoon(): void {
    this.#wakeBy(Math.max(Math.ceil(this.nowMs), this.#lastMs + EVENT_SPACING_MS));
  }

  stop(): void {
    this.#isRunning = false;
    clearTimeout(this.#timer);
  }

  takeLast(): void {
    this.stop();
    this.hooks.onSample(this.sampler.take(this.#dueMs), true);
  }

  #wakeBy(timeMs: number): void {
    if (!this.#isRunning || timeMs >= this.#dueMs) return;
    this.#dueMs = timeMs;
    clearTimeout(this.#timer);
    this.#sleep();
  }

  #sleep(): void {
    // From version 21, Node warns on stderr of a negative delay.
    const delayMs = Math.max(1, Math.ceil(this.#dueMs - this.nowMs));
    this.#timer = setTimeout(this.#tick, Math.min(LONGEST_TIMER_MS, delayMs));
  }

  readonly #tick = (): void => {
    const nowMs = Math.round(this.nowMs);
    if (nowMs < this.#dueMs) {
      this.#sleep();
    } else if (nowMs >= this.#deadlineMs && this.#dueMs > 0) {
      this.stop();
      this.hooks.onDeadline();
    } else {
      try {
        this.#sample();
      } catch (error) {
        this.hooks.onError(error);
      }
    }
  };

  #sample(): void {
    const sample = this.sampler.take(this.#dueMs);
    this.#lastMs = sample.timeMs;
    this.hooks.onSample(sample, false);
    if (!this.#isRunning) return;
    const eventMs = this.sampler.hasEvents ? sample.timeMs + EVENT_SPACING_MS : Infinity;
    this.#dueMs = Math.min(this.nextMs(sample.timeMs), eventMs, this.#deadlineMs);
    this.#sleep();
  }
}
