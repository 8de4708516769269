/** Counts how long something has been true without a break. */
export class Hold {
  longestMs = 0;
  #sinceMs = Number.NaN;

  get isCounting(): boolean {
    return !Number.isNaN(this.#sinceMs);
  }

  /** Call it each time that the thing is seen to be true. */
  heldMs(nowMs: number): number {
    if (!this.isCounting) this.#sinceMs = nowMs;
    this.longestMs = Math.max(this.longestMs, nowMs - this.#sinceMs);
    return nowMs - this.#sinceMs;
  }

  restart(): void {
    this.#sinceMs = Number.NaN;
  }
}
