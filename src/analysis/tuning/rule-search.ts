// Scores every rule of the space in one run, and picks one. It is close to what the rule itself gives, which has the last word.
import { sum } from '../../core/numbers.js';
import type { Trace } from '../../core/trace.js';
import { inputOf } from '../dataset/inputs.js';
import { HeldLevel } from '../detectors/held-level.js';
import { samplesAfterGaps } from '../incidents/gaps.js';
import type { JudgedRun } from '../incidents/truth.js';
import { LevelScorer, type LevelSink } from '../scoring/level-scorer.js';
import { type Score, silentScore } from '../scoring/score.js';
import { nearBest, type ScoreGrid, widestStretch } from './choice.js';
import { MEMORY_PERCENTS, type Measure, type RuleShape, type RuleSpace } from './rule-space.js';

interface Change {
  readonly atMs: number;
  readonly row: number;
  readonly level: number;
}

/** For each sample, how many of the rising thresholds a value is above. */
function countsAbove(values: Float64Array, sign: number, rising: readonly number[]): Uint8Array {
  const counts = new Uint8Array(values.length);
  for (let index = 0; index < values.length; index++) {
    const value = sign * (values[index] as number);
    let count = 0;
    while (count < rising.length && value > (rising[count] as number)) count++;
    counts[index] = count;
  }
  return counts;
}

/** The samples at which the measure, the memory or a gap changes anything. Most of a run has none. */
function changesOf(trace: Trace, measured: Uint8Array, rows: Uint8Array): Change[] {
  const afterGaps = samplesAfterGaps(trace);
  const changes: Change[] = [];
  for (let index = 0, lastRow = -1, lastLevel = -1; index < rows.length; index++) {
    const row = rows[index] as number;
    const level = afterGaps.size > 0 && afterGaps.has(index + 1) ? 0 : (measured[index] as number) + 1;
    if (row !== lastRow || level !== lastLevel) changes.push({ atMs: trace.timeMs[index] as number, row, level });
    lastRow = row;
    lastLevel = level;
  }
  return changes;
}

/** Level 1 is the memory term alone. */
function passLevels(changes: readonly Change[], endMs: number, leastRow: number, sink: LevelSink): void {
  let [sinceMs, last] = [0, -1];
  for (const change of changes) {
    const level = change.row < leastRow ? 0 : change.level;
    if (level === last) continue;
    if (last >= 0) sink(sinceMs, change.atMs, last);
    sinceMs = change.atMs;
    last = level;
  }
  if (last >= 0) sink(sinceMs, endMs, last);
}

function searchMeasure(
  { trace, truth }: JudgedRun,
  measure: Measure,
  rows: Uint8Array,
  holdsSeconds: readonly number[],
): ScoreGrid {
  const sign = measure.operator === '>' ? 1 : -1;
  const rising = measure.thresholds.map((threshold) => sign * threshold);
  const { own, seen } = inputOf(trace, measure.name) ?? {
    own: trace.timeMs.map(() => Number.NaN),
    seen: new Float64Array(),
  };
  const changes = changesOf(trace, countsAbove(own, sign, rising), rows);
  const first = Math.max(
    0,
    seen.findIndex((value) => !Number.isNaN(value)),
  );
  const [firstCount = 0] = countsAbove(seen.subarray(first, first + 1), sign, rising);
  const stepCount = rising.length + 1;
  const startMs = trace.timeMs[0] ?? 0;
  // The lowest level over a hold is the highest of the levels turned upside down.
  const turn = (level: number): number => stepCount + 1 - level;
  const byRow = MEMORY_PERCENTS.map((_, row) => {
    const holds = holdsSeconds.map((seconds) => {
      const onset = {
        level: (rows[0] ?? 0) < row ? 0 : firstCount + 1,
        untilMs: (trace.timeMs[first] ?? 0) + 1000 * seconds,
        afterGapMs: 1000 * seconds,
      };
      const scorer = new LevelScorer(truth, stepCount, onset);
      const held = new HeldLevel(
        1000 * seconds,
        (fromMs, toMs, turned) => turn(turned) > 0 && scorer.add(fromMs, toMs, turn(turned)),
      );
      held.add(startMs, startMs, turn(0));
      return { scorer, held };
    });
    passLevels(changes, truth.durationMs, row, (fromMs, toMs, level) => {
      for (const { held } of holds) held.add(fromMs, toMs, turn(level));
    });
    return holds.map(({ scorer, held }): Score[] => {
      held.passOn(truth.durationMs);
      // With neither term there is no rule.
      return row === 0 ? scorer.scores().with(0, silentScore(truth)) : scorer.scores();
    });
  });
  return holdsSeconds.flatMap((_, hold) => byRow.map((byHold) => byHold[hold] as Score[]));
}

/** Its families run through the measures, within those the holds, and within those the memory levels. */
export function searchRules(run: JudgedRun, { measures, memory, holdsSeconds }: RuleSpace): ScoreGrid {
  const percents = memory && inputOf(run.trace, memory)?.own;
  const rows = percents ? countsAbove(percents, 1, MEMORY_PERCENTS.slice(1)) : new Uint8Array(run.trace.timeMs.length);
  return measures.flatMap((measure) => searchMeasure(run, measure, rows, holdsSeconds));
}

/** With three things to vary, the rules nearest to the best lead fit the runs too closely. */
const LEAD_KEPT = 0.5;

/** Of the measure and hold with the most good rules, the middle one: it has the widest margin in both thresholds. */
export function chooseRule(
  { measures, holdsSeconds }: RuleSpace,
  grid: ScoreGrid,
  missWeight: number,
): RuleShape | undefined {
  const isGood = nearBest('medium', grid, missWeight, LEAD_KEPT);
  const rowCount = MEMORY_PERCENTS.length;
  const goodCounts = grid.map((steps) => steps.filter(isGood).length);
  const sheets = Array.from({ length: grid.length / rowCount }, (_, sheet) =>
    goodCounts.slice(sheet * rowCount, (sheet + 1) * rowCount),
  );
  const sizes = sheets.map(sum);
  const sheet = sizes.indexOf(Math.max(...sizes));
  const row = sheets[sheet]?.findIndex((_, index, counts) => 2 * sum(counts.slice(0, index + 1)) >= sum(counts)) ?? 0;
  const stretch = widestStretch([grid[sheet * rowCount + row] ?? []], isGood);
  const measure = measures[Math.floor(sheet / holdsSeconds.length)] as Measure;
  return (
    stretch && { measure, holdSeconds: holdsSeconds[sheet % holdsSeconds.length] as number, row, step: stretch.step }
  );
}
