// When the canary counts as frozen. The run, its fuse and the analysis all judge by this.

/** A beat that is this late is one that a person would notice. All of its delay counts as waiting. */
export const SLOW_BEAT_MS = 200;
export const DEFAULT_HARM_MS = 1000;
/** This long without a slow beat ends a stretch of waiting. */
const RECOVERY_MS = 1000;

/** A time in which the canary spent most of its time waiting. */
export interface Stretch {
  readonly startMs: number;
  endMs: number;
  waitedMs: number;
  /** When it became a freeze: by one stall of the harm time, or by twice that much waiting. */
  frozenAtMs?: number;
}

export class FreezeTracker {
  /** The latest, which may be over. */
  stretch: Stretch | undefined;
  #earlierFrozenMs = 0;
  #waitedMs: number | undefined;

  constructor(private readonly harmMs = DEFAULT_HARM_MS) {}

  /** The length of all freezes so far. */
  get frozenMs(): number {
    const { stretch } = this;
    return this.#earlierFrozenMs + (stretch?.frozenAtMs === undefined ? 0 : stretch.endMs - stretch.startMs);
  }

  /**
   * `delayMs` is the worst since the previous call. `totalWaitedMs` sums all slow beats; where a recording or a log
   * lacks it, the worst beats are all that is known of.
   */
  add(timeMs: number, delayMs: number, totalWaitedMs: number | undefined): void {
    const isSlow = delayMs >= Math.min(SLOW_BEAT_MS, this.harmMs);
    const worstWaitMs = isSlow ? Math.min(delayMs, timeMs - (this.stretch?.endMs ?? 0)) : 0;
    const newWaitMs =
      totalWaitedMs === undefined || delayMs < SLOW_BEAT_MS
        ? worstWaitMs
        : totalWaitedMs - (this.#waitedMs ?? totalWaitedMs);
    this.#waitedMs = totalWaitedMs;
    if (!isSlow) return;
    const stretch = this.#stretchFor(timeMs, Math.max(0, newWaitMs), worstWaitMs);
    // Either moment lies before the sample that tells of it.
    const pastMs = Math.max(delayMs - this.harmMs, stretch.waitedMs - 2 * this.harmMs);
    if (pastMs >= 0) stretch.frozenAtMs ??= Math.max(0, Math.round(timeMs - pastMs));
  }

  #stretchFor(timeMs: number, newWaitMs: number, worstWaitMs: number): Stretch {
    const last = this.stretch;
    const sinceMs = timeMs - Math.max(newWaitMs, worstWaitMs);
    if (last && sinceMs - last.endMs < RECOVERY_MS && last.waitedMs + newWaitMs > (timeMs - last.startMs) / 2) {
      last.endMs = timeMs;
      last.waitedMs += newWaitMs;
      return last;
    }
    this.#earlierFrozenMs = this.frozenMs;
    this.stretch = { startMs: Math.max(last?.endMs ?? 0, sinceMs), endMs: timeMs, waitedMs: newWaitMs };
    return this.stretch;
  }
}
