// The one place where alarms are scored. It scores a whole ladder of thresholds in one pass.
import { MINUTE_MS } from '../../core/units.js';
import type { LevelSink, Onset } from '../detectors/detector.js';
import type { Incident } from '../incidents/incidents.js';
import type { Period } from '../incidents/periods.js';
import type { Truth } from '../incidents/truth.js';
import { frozenMsAfter, harmMsOf, killsSparedBy, type Score, silentScore, waitSparedBy } from './score.js';

export class LevelScorer {
  /** For each incident, when the lowest threshold first fired. One that was on from the start of the run has not. */
  readonly firedMs: (number | undefined)[] = [];
  readonly #scores: Score[];
  /** For each period, the calm time before it. */
  readonly #calmBeforeMs: number[] = [];
  readonly #levelOfMinute: Uint16Array;
  readonly #msAtLevel: Float64Array;
  /** For each threshold, the last incident in which it fired. */
  readonly #firedIn: Int32Array;
  /** The thresholds that have been on since the start. */
  #stuckLevel: number;
  #stuckUntilMs: number;
  /** The highest levels that have been credited in the present incident. */
  #credited = { incident: -1, spared: 0, fired: 0, stuckLevel: 0 };
  #incident = 0;
  #period = 0;
  #reachedMs = 0;

  constructor(
    private readonly truth: Truth,
    stepCount: number,
    private readonly onset: Onset,
  ) {
    const silent = silentScore(truth);
    let calmMs = 0;
    for (const { kind, startMs, endMs } of truth.periods) {
      this.#calmBeforeMs.push(calmMs);
      if (kind === 'calm') calmMs += endMs - startMs;
    }
    this.#scores = Array.from({ length: stepCount }, () => ({ ...silent }));
    this.#levelOfMinute = new Uint16Array(silent.calmMinutes);
    this.#msAtLevel = new Float64Array(stepCount + 1);
    this.#firedIn = new Int32Array(stepCount).fill(-1);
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
    const minutesAtLevel = new Int32Array(this.#msAtLevel.length);
    for (const level of this.#levelOfMinute) minutesAtLevel[level] = (minutesAtLevel[level] as number) + 1;
    for (let level = this.#scores.length, falseAlarms = 0, alarmMs = 0; level > 0; level--) {
      const score = this.#scores[level - 1] as Score;
      falseAlarms += minutesAtLevel[level] as number;
      alarmMs += this.#msAtLevel[level] as number;
      score.falseAlarms = falseAlarms;
      score.alarmMs = Math.round(alarmMs);
    }
    return this.#scores;
  }

  #walk(startMs: number, endMs: number, level: number): void {
    for (let fromMs = startMs; fromMs < endMs; ) {
      const period = this.truth.periods[this.#period];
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
    if (period.kind !== 'calm') {
      this.#meetIncidents(fromMs, toMs, level);
      return;
    }
    const shiftMs = (this.#calmBeforeMs[this.#period] as number) - period.startMs;
    for (let minute = Math.floor((fromMs + shiftMs) / MINUTE_MS); minute * MINUTE_MS < toMs + shiftMs; minute++) {
      if (level > (this.#levelOfMinute[minute] as number)) this.#levelOfMinute[minute] = level;
    }
  }

  #meetIncidents(fromMs: number, toMs: number, level: number): void {
    for (; ; this.#incident++) {
      const incident = this.truth.incidents[this.#incident];
      if (!incident || incident.approachMs >= toMs) return;
      const atMs = Math.max(fromMs, incident.approachMs);
      if (this.#credited.incident !== this.#incident)
        this.#credited = { incident: this.#incident, spared: 0, fired: 0, stuckLevel: 0 };
      if (atMs < incident.endMs) {
        if (level > this.#credited.spared) this.#spare(incident, atMs, level);
        this.#fire(incident, atMs, level);
      }
      if (toMs <= incident.endMs) return;
    }
  }

  #spare(incident: Incident, atMs: number, level: number): void {
    const waitMs = waitSparedBy(incident, atMs);
    const harmMs = waitMs + killsSparedBy(incident, atMs);
    const weight = harmMs && Math.round((1000 * incident.weight * harmMs) / harmMsOf(incident));
    for (; this.#credited.spared < level; this.#credited.spared++) {
      const score = this.#scores[this.#credited.spared] as Score;
      score.sparedWaitMs += waitMs;
      score.sparedMs += harmMs;
      score.misses -= weight;
    }
  }

  #fire(incident: Incident, atMs: number, level: number): void {
    const credited = this.#credited;
    // While the same thresholds stay stuck, only those above the highest level so far can be new.
    if (credited.stuckLevel !== this.#stuckLevel) credited.fired = credited.stuckLevel = this.#stuckLevel;
    if (level <= credited.fired) return;
    const leadMs = Math.max(0, Math.round(incident.earliestMs - atMs));
    const unfrozenMs = frozenMsAfter(incident, atMs);
    for (; credited.fired < level; credited.fired++) {
      if (this.#firedIn[credited.fired] === this.#incident) continue;
      this.#firedIn[credited.fired] = this.#incident;
      const score = this.#scores[credited.fired] as Score;
      score.caught += Number(leadMs > 0);
      score.leadSumMs += leadMs;
      score.stopped++;
      score.frozenMs -= unfrozenMs;
      score.cutShort -= Number(incident.isCutShort);
      if (credited.fired === 0) this.firedMs[this.#incident] = atMs;
    }
  }
}
