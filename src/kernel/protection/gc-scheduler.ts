import { HOUR_MS } from '../../core/units.js';
import { collectGarbage } from './garbage.js';

/** Left to itself, V8 lets garbage double a heap over days, and then collects when it likes, perhaps in a freeze. */
export class GcScheduler {
  #lastMs = 0;

  /** Call it while all is calm. */
  collectIfDue(nowMs: number): void {
    if (nowMs - this.#lastMs < HOUR_MS) return;
    this.#lastMs = nowMs;
    collectGarbage();
  }
}
