const NARROWEST_MS = 200;

/** The stretch of time that the charts and the lanes show, and the cursor in it. */
export class TimeView {
  fromMs = 0;
  toMs: number;
  readonly wholeMs: number;
  readonly #onRange: (() => void)[] = [];
  readonly #onCursor: ((atMs: number | undefined) => void)[] = [];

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

  show(fromMs: number, toMs: number): void {
    const spanMs = Math.min(this.wholeMs, Math.max(NARROWEST_MS, toMs - fromMs));
    this.fromMs = Math.min(Math.max(0, fromMs), this.wholeMs - spanMs);
    this.toMs = this.fromMs + spanMs;
    for (const listener of this.#onRange) listener();
  }

  zoom(factor: number): void {
    const middleMs = this.fromMs + this.spanMs / 2;
    this.show(middleMs - this.spanMs / factor / 2, middleMs + this.spanMs / factor / 2);
  }

  pan(share: number): void {
    this.show(this.fromMs + share * this.spanMs, this.toMs + share * this.spanMs);
  }

  point(atMs: number | undefined): void {
    for (const listener of this.#onCursor) listener(atMs);
  }

  /** Calls the listener now, and after each change. */
  watchRange(listener: () => void): void {
    this.#onRange.push(listener);
    listener();
  }

  watchCursor(listener: (atMs: number | undefined) => void): void {
    this.#onCursor.push(listener);
  }
}
