import type { LevelSink } from './detector.js';

/** Keeps each level on for a while after it ends, and passes on the highest that is on at each moment. */
export class HeldLevel {
  /** From `#first` on, the levels fall and their ends rise. */
  #levels: number[] = [];
  #endsMs: number[] = [];
  #first = 0;
  #reachedMs = -Infinity;

  constructor(
    private readonly holdMs: number,
    private readonly sink: LevelSink,
  ) {}

  /** In order of `startMs`. For a single event, the end is the start. */
  add(startMs: number, endMs: number, level: number): void {
    if (level <= 0) return;
    // While the highest level stands, there is nothing new to pass on.
    const first = this.#first;
    if (
      first === this.#levels.length ||
      level > (this.#levels[first] as number) ||
      startMs > (this.#endsMs[first] as number)
    )
      this.passOn(startMs);
    while (this.#levels.length > this.#first && (this.#levels[this.#levels.length - 1] as number) <= level) {
      this.#levels.pop();
      this.#endsMs.pop();
    }
    this.#levels.push(level);
    this.#endsMs.push(endMs + this.holdMs);
  }

  /** Call it once more at the end. */
  passOn(untilMs: number): void {
    for (; this.#first < this.#levels.length; this.#first++) {
      const endMs = Math.min(untilMs, this.#endsMs[this.#first] as number);
      if (endMs > this.#reachedMs) this.sink(this.#reachedMs, endMs, this.#levels[this.#first] as number);
      this.#reachedMs = Math.max(this.#reachedMs, endMs);
      if (endMs === untilMs) break;
    }
    this.#reachedMs = untilMs;
    if (this.#first < 1024) return;
    [this.#levels, this.#endsMs, this.#first] = [this.#levels.slice(this.#first), this.#endsMs.slice(this.#first), 0];
  }
}
