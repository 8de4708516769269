import { monotonicMs } from '../kernel/calls/clock.js';

const JUMP_MS = 1000;
/** A monitor that was held up between reading the two clocks has seen no jump. */
const LONGEST_READING_MS = 100;

/** The monotonic clock stands still in a suspend, and ignores a change of the date. The wall clock does neither. */
export class ClockJumps {
  #offsetMs = Number.NaN;

  /** Since the previous call. */
  hasJumped(): boolean {
    const [beforeMs, wallMs] = [monotonicMs(), Date.now()];
    if (monotonicMs() - beforeMs > LONGEST_READING_MS) return false;
    const earlierMs = this.#offsetMs;
    this.#offsetMs = wallMs - beforeMs;
    return Math.abs(this.#offsetMs - earlierMs) > JUMP_MS;
  }
}
