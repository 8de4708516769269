// The one place where alarms are scored. It scores a whole ladder of thresholds in one pass: at level 3, the lowest three are on.

import { MINUTE_MS } from '../../core/units.js';
import type { Period } from '../incidents/periods.js';
import type { Spans } from '../incidents/spans.js';
import type { Truth } from '../incidents/truth.js';
import { type Score, silentScore } from './score.js';

/** An alarm that is on from the first sample is no warning, but a detector can take a while to show that it is. */
export interface Onset {
  /** How many thresholds the start of the run was above. */
  readonly level: number;
  /** Until then, being off does not show that those were ever off. */
  readonly untilMs: number;
  /** The same, for this long after a gap. */
  readonly afterGapMs: number;
}

/** Takes stretches of one level, in order. The level is 0 between them. */
export type LevelSink = (startMs: number, endMs: number, level: number) => void;

export class LevelScorer {
  /** When each warning of the lowest threshold began. */
  readonly warningsMs: number[] = [];
  readonly #silent: Score;
  readonly #periods: readonly Period[];
  /** For each period, the calm time before it. */
  readonly #calmBeforeMs: number[] = [];
  readonly #levelOfMinute: Uint16Array;
  readonly #msAtLevel: Float64Array;
  readonly #caught: Int32Array;
  readonly #leadSumMs: Float64Array;
  /** For each threshold, the time of the last incident that it warned of. */
  readonly #warnedOfMs: Float64Array;
  /** The thresholds that have been on since the start. */
  #stuckLevel: number;
  #stuckUntilMs: number;
  #looked = { incidentMs: -1, stuckLevel: 0, level: 0 };
  #period = 0;
  #reachedMs = 0;

  constructor(
    truth: Truth,
    private readonly stepCount: number,
    private readonly onset: Onset,
  ) {
    this.#silent = silentScore(truth);
    this.#periods = truth.periods;
    let calmMs = 0;
    for (const { kind, startMs, endMs } of truth.periods) {
      this.#calmBeforeMs.push(calmMs);
      if (kind === 'calm') calmMs += endMs - startMs;
    }
    this.#levelOfMinute = new Uint16Array(this.#silent.calmMinutes);
    this.#msAtLevel = new Float64Array(stepCount + 1);
    this.#caught = new Int32Array(stepCount);
    this.#leadSumMs = new Float64Array(stepCount);
    this.#warnedOfMs = new Float64Array(stepCount).fill(-1);
    this.#stuckLevel = Math.min(stepCount, onset.level);
    this.#stuckUntilMs = onset.untilMs;
  }

  readonly add: LevelSink = (startMs, endMs, level) => {
    if (this.#stuckLevel > 0) this.#walk(this.#reachedMs, startMs, 0);
    this.#walk(startMs, endMs, level);
    this.#reachedMs = endMs;
  };

  /** From the lowest threshold up. */
  scores(): Score[] {
    const minutesAtLevel = new Int32Array(this.stepCount + 1);
    for (const level of this.#levelOfMinute) minutesAtLevel[level] = (minutesAtLevel[level] as number) + 1;
    const scores = new Array<Score>(this.stepCount);
    for (let step = this.stepCount - 1, falseAlarms = 0, alarmMs = 0; step >= 0; step--) {
      falseAlarms += minutesAtLevel[step + 1] as number;
      alarmMs += this.#msAtLevel[step + 1] as number;
      scores[step] = {
        ...this.#silent,
        caught: this.#caught[step] as number,
        leadSumMs: this.#leadSumMs[step] as number,
        falseAlarms,
        alarmMs: Math.round(alarmMs),
      };
    }
    return scores;
  }

  #walk(startMs: number, endMs: number, level: number): void {
    for (let fromMs = startMs; fromMs < endMs; ) {
      const period = this.#periods[this.#period];
      if (!period) return;
      const toMs = Math.min(endMs, period.endMs);
      fromMs = Math.max(fromMs, period.startMs);
      if (fromMs < toMs) this.#count(period, fromMs, toMs, level);
      if (period.endMs > endMs) return;
      this.#period++;
    }
  }

  #count(period: Period, fromMs: number, toMs: number, level: number): void {
    if (period.kind === 'gap') {
      this.#stuckUntilMs = Math.max(this.#stuckUntilMs, period.endMs + this.onset.afterGapMs);
      return;
    }
    if (level < this.#stuckLevel && toMs > this.#stuckUntilMs) this.#stuckLevel = level;
    this.#msAtLevel[level] = (this.#msAtLevel[level] as number) + toMs - fromMs;
    if (period.incidentMs !== undefined) this.#warn(period.incidentMs, fromMs, level);
    if (period.kind !== 'calm') return;
    const shiftMs = (this.#calmBeforeMs[this.#period] as number) - period.startMs;
    for (let minute = Math.floor((fromMs + shiftMs) / MINUTE_MS); minute * MINUTE_MS < toMs + shiftMs; minute++) {
      if (level > (this.#levelOfMinute[minute] as number)) this.#levelOfMinute[minute] = level;
    }
  }

  #warn(incidentMs: number, atMs: number, level: number): void {
    // While the same thresholds stay stuck, only those above the highest level so far can be new.
    const isSame = incidentMs === this.#looked.incidentMs && this.#stuckLevel === this.#looked.stuckLevel;
    if (!isSame) this.#looked = { incidentMs, stuckLevel: this.#stuckLevel, level: this.#stuckLevel };
    for (; this.#looked.level < level; this.#looked.level++) {
      const step = this.#looked.level;
      if (this.#warnedOfMs[step] === incidentMs) continue;
      this.#warnedOfMs[step] = incidentMs;
      this.#caught[step] = (this.#caught[step] as number) + 1;
      this.#leadSumMs[step] = (this.#leadSumMs[step] as number) + Math.round(incidentMs - atMs);
      if (step === 0) this.warningsMs.push(atMs);
    }
  }
}

/** What one detector did in one run. */
export interface Outcome {
  readonly alarms: Spans;
  readonly warningsMs: readonly number[];
  readonly score: Score;
}

export function outcomeOf(alarms: Spans, truth: Truth, onset: Onset): Outcome {
  const scorer = new LevelScorer(truth, 1, onset);
  for (let index = 0; index < alarms.length; index += 2)
    scorer.add(alarms[index] as number, alarms[index + 1] as number, 1);
  return { alarms, warningsMs: scorer.warningsMs, score: scorer.scores()[0] as Score };
}
