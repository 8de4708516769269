// Which of the canary's waiting is harm. The analysis and a watch both judge by this.
import { DEFAULT_HARM_MS, FreezeTracker, type Stretch } from '../core/freeze.js';

/** A shorter respite leaves no time to recover, or for a new warning. */
export const RESPITE_MS = 5000;
/** Waiting that adds up to this many harm times is harm, even with no freeze in it. */
export const HARMS_OF_WAITING = 2;

/** Slow beats with no respite between them. */
export interface Spell {
  readonly startMs: number;
  /** Before `startMs` when it was first seen after a gap in the samples. */
  readonly earliestMs: number;
  endMs: number;
  waitedMs: number;
  worstDelayMs: number;
  readonly freezes: Stretch[];
  isHarm: boolean;
}

export class WaitTracker {
  /** The latest, which may be over. */
  spell: Spell | undefined;
  readonly #freezes: FreezeTracker;

  constructor(private readonly harmMs = DEFAULT_HARM_MS) {
    this.#freezes = new FreezeTracker(harmMs);
  }

  /** Gives the waiting that is new in this sample. `gapStartMs` is for a sample that follows a gap. */
  add(timeMs: number, delayMs: number, totalWaitedMs: number | undefined, gapStartMs = Infinity): number {
    const waitedMs = this.#freezes.add(timeMs, delayMs, totalWaitedMs);
    const { stretch } = this.#freezes;
    const isWaiting = stretch?.endMs === timeMs;
    if (waitedMs === 0 && !isWaiting) return 0;
    const startMs = Math.max(this.spell?.endMs ?? 0, Math.min(timeMs - waitedMs, isWaiting ? stretch.startMs : timeMs));
    const earliestMs = Math.min(startMs, gapStartMs);
    if (!this.spell || earliestMs - this.spell.endMs > RESPITE_MS)
      this.spell = { startMs, earliestMs, endMs: timeMs, waitedMs: 0, worstDelayMs: 0, freezes: [], isHarm: false };
    const { spell } = this;
    spell.endMs = timeMs;
    spell.waitedMs += waitedMs;
    spell.worstDelayMs = Math.max(spell.worstDelayMs, delayMs);
    if (isWaiting && stretch.isFreeze && spell.freezes.at(-1) !== stretch) spell.freezes.push(stretch);
    spell.isHarm = spell.freezes.length > 0 || spell.waitedMs >= HARMS_OF_WAITING * this.harmMs;
    return waitedMs;
  }
}
