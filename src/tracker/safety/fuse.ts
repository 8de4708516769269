import type { CanaryGauge } from '../../allocator/canary-gauge.js';
import { FreezeTracker } from '../../core/freeze.js';

/** Times the canary's freezes with a gauge of its own, so that it needs no samples. */
export class Fuse {
  readonly #freezes = new FreezeTracker();
  #originMs: number | undefined;

  constructor(
    private readonly gauge: CanaryGauge,
    private readonly limitMs: number,
  ) {}

  get frozenMs(): number {
    return Math.round(this.#freezes.frozenMs);
  }

  /** How long the canary has been waiting, once that is as long as the limit. */
  overdueMs(nowMs: number): number | undefined {
    this.#originMs ??= nowMs;
    const timeMs = nowMs - this.#originMs;
    const { delayMs, waitedMs } = this.gauge.read(nowMs);
    this.#freezes.add(timeMs, delayMs, waitedMs);
    const stretch = this.#freezes.stretchAt(timeMs);
    const lengthMs = stretch ? stretch.endMs - stretch.startMs : 0;
    return lengthMs >= this.limitMs ? Math.round(lengthMs) : undefined;
  }
}
