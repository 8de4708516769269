const NARROWEST_MS = 200;

/** The stretch of time that the charts and the lanes show, and the cursor in it. */
export class TimeView {
  fromMs = 0;
  toMs: number;
  cursorMs: number | undefined;
  readonly wholeMs: number;
  readonly #onRange: (() => void)[] = [];
  readonly #onCursor: (() => void)[] = [];

  constructor(durationMs: number) {
    // A margin, so that an incident at the very end is not hidden by the frame.
    this.wholeMs = Math.max(1000, durationMs) * 1.015;
    this.toMs = this.wholeMs;
  }

  get spanMs(): number {
    return this.toMs - this.fromMs;
  }

  /** Where a time lies, from 0 at the left edge to 1 at the right. */
  shareOf(atMs: number): number {
    return (atMs - this.fromMs) / this.spanMs;
  }

  timeAt(share: number): number {
    return this.fromMs + Math.min(1, Math.max(0, share)) * this.spanMs;
  }

  /** Undefined with no cursor, or one outside the range. */
  get cursorShare(): number | undefined {
    const share = this.shareOf(this.cursorMs ?? Number.NaN);
    return share >= 0 && share <= 1 ? share : undefined;
  }

  show(fromMs: number, toMs: number): void {
    const spanMs = Math.min(this.wholeMs, Math.max(NARROWEST_MS, toMs - fromMs));
    this.fromMs = Math.min(Math.max(0, fromMs), this.wholeMs - spanMs);
    this.toMs = this.fromMs + spanMs;
    for (const listener of [...this.#onRange, ...this.#onCursor]) listener();
  }

  /** The time under the cursor, or else in the middle, stays where it is. */
  zoom(factor: number): void {
    const share = this.cursorShare ?? 0.5;
    const spanMs = Math.max(NARROWEST_MS, this.spanMs / factor);
    const fromMs = this.timeAt(share) - share * spanMs;
    this.show(fromMs, fromMs + spanMs);
  }

  pan(share: number): void {
    this.show(this.fromMs + share * this.spanMs, this.toMs + share * this.spanMs);
  }

  point(atMs: number | undefined): void {
    this.cursorMs = atMs;
    for (const listener of this.#onCursor) listener();
  }

  /** Calls the listener now, and after each change. */
  watchRange(listener: () => void): void {
    this.#onRange.push(listener);
    listener();
  }

  /** Calls the listener when the cursor moves, in time or on the screen. */
  watchCursor(listener: () => void): void {
    this.#onCursor.push(listener);
  }
}
