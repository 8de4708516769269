import { CanaryGauge } from '../allocator/canary-gauge.js';
import type { StatusFile } from '../allocator/protocol.js';
import { FreezeTracker } from '../core/freeze.js';
import { monotonicMs } from '../kernel/calls/clock.js';

const CHECK_MS = 100;

/** Blows once a freeze has lasted its time. It has its own timer, since samples may be rare, and begin after the initial size. */
export class Fuse {
  readonly #timer: NodeJS.Timeout;

  constructor(fuseMs: number, canary: StatusFile, onBlown: (frozenMs: number) => void) {
    const gauge = new CanaryGauge(canary);
    const freezes = new FreezeTracker();
    this.#timer = setInterval(() => {
      const nowMs = monotonicMs();
      const { delayMs, waitedMs } = gauge.read(nowMs);
      freezes.add(nowMs, delayMs, waitedMs);
      const { stretch } = freezes;
      if (!stretch || stretch.endMs - stretch.startMs < fuseMs) return;
      this.stop();
      onBlown(stretch.endMs - stretch.startMs);
    }, CHECK_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
