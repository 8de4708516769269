// How far a best fit can be trusted. The same for a trigger, a rule and a ready-made detector.
import { countOf } from '../../core/text.js';
import { formatDuration, MINUTE_MS } from '../../core/units.js';
import { mismatchesOf } from '../dataset/pool-checks.js';
import type { Incident } from '../incidents/incidents.js';
import { totalMs } from '../incidents/periods.js';
import type { JudgedRun } from '../incidents/truth.js';
import { addScores, baselineCosts, costOf, type Score, silentScore } from '../scoring/score.js';

export type Verdict = 'use' | 'keep-default' | 'nothing-separates' | 'too-little-data';

export interface Trial {
  /** Of the best fit. Absent when nothing warns of anything. */
  readonly ownRuns?: Score;
  /** Each run scored with the best fit of the others. Absent with too few harmful runs. */
  readonly heldOut?: Score;
  readonly ofDefault?: Score;
}

export interface Ruling {
  readonly verdict: Verdict;
  /** With too little data: what to record. */
  readonly next?: string;
}

const MIN_HARMFUL_RUNS = 3;
const MIN_CALM_RUNS = 2;
const MIN_CALM_MS = 2 * MINUTE_MS;
const MIN_CAUGHT_SHARE = 2 / 3;
const MAX_FALSE_SHARE = 1 / 4;
/** An incident that a longer gap hides tests no detector. */
const MAX_HIDDEN_MS = 5000;

export function canHoldOut(runs: readonly JudgedRun[]): boolean {
  return runs.filter(({ truth }) => truth.incidents.length > 0).length >= MIN_HARMFUL_RUNS;
}

export function heldOutScore(
  runs: readonly JudgedRun[],
  scoreHeld: (index: number) => Score | undefined,
): Score | undefined {
  if (!canHoldOut(runs)) return undefined;
  return addScores(runs.map(({ truth }, index) => scoreHeld(index) ?? silentScore(truth)));
}

export function beatsBaselines(score: Score, missWeight: number): boolean {
  const { never, always } = baselineCosts(score, missWeight);
  return costOf(score, missWeight) < Math.min(never, always);
}

/** This leaves out the baseline "always", which is hard to beat only while there is little calm time. */
function warnsAndKeepsQuiet(score: Score | undefined, missWeight: number): boolean {
  return (
    score !== undefined &&
    costOf(score, missWeight) < baselineCosts(score, missWeight).never &&
    score.caught >= MIN_CAUGHT_SHARE * score.incidents &&
    score.falseAlarms <= MAX_FALSE_SHARE * score.calmMinutes
  );
}

const isSolid = ({ harms, startMs, earliestMs }: Incident): boolean =>
  startMs - earliestMs <= MAX_HIDDEN_MS && harms.some(({ isInDoubt }) => !isInDoubt);

interface Holdings {
  readonly harmfulRuns: number;
  readonly calmRuns: number;
  readonly calmMs: number;
}

function holdingsOf(runs: readonly JudgedRun[]): Holdings {
  const calmsMs = runs.map(({ truth }) => Math.round(totalMs(truth.periods, 'calm'))).filter((ms) => ms > 0);
  return {
    harmfulRuns: runs.filter(({ truth }) => truth.incidents.some(isSolid)).length,
    calmRuns: calmsMs.length,
    calmMs: calmsMs.reduce((sum, ms) => sum + ms, 0),
  };
}

function whatToRecord({ harmfulRuns, calmRuns, calmMs }: Holdings): string | undefined {
  const more = harmfulRuns > 0 ? 'more ' : '';
  const wanted = [
    harmfulRuns < MIN_HARMFUL_RUNS &&
      `${countOf(MIN_HARMFUL_RUNS - harmfulRuns, `${more}run`)} with a clear incident (-scenario slow-leak, swap-thrash or file-thrash)`,
    (calmRuns < MIN_CALM_RUNS || calmMs < MIN_CALM_MS) &&
      `your heaviest harmless work with -canary, until at least ${MIN_CALM_RUNS} runs hold ${formatDuration(MIN_CALM_MS)} of calm between them`,
  ].filter(Boolean);
  return wanted.length > 0 ? `Record ${wanted.join('; and ')}.` : undefined;
}

function whatToSplit(runs: readonly JudgedRun[]): string | undefined {
  return mismatchesOf(runs.map(({ trace }) => trace)).length > 0
    ? 'Give runs of one machine, and either all about a cgroup or all about the whole machine.'
    : undefined;
}

/** What must be done before these runs can support any advice. */
export function whatIsLacking(runs: readonly JudgedRun[]): string | undefined {
  return whatToSplit(runs) ?? whatToRecord(holdingsOf(runs));
}

export function ruleOn({ ownRuns, heldOut, ofDefault }: Trial, runs: readonly JudgedRun[], missWeight: number): Ruling {
  const tooLittle = (next: string): Ruling => ({ verdict: 'too-little-data', next });
  const split = whatToSplit(runs);
  if (split) return tooLittle(split);
  const holdings = holdingsOf(runs);
  const wanted = whatToRecord(holdings);
  const fits = [ownRuns, ofDefault].some((score) => warnsAndKeepsQuiet(score, missWeight));
  // With few runs, only a failure to warn at all is final.
  const isFinal = holdings.harmfulRuns > 0 && holdings.calmMs > 0 && (!wanted || !ownRuns?.caught);
  if (!fits && isFinal) return { verdict: 'nothing-separates' };
  if (wanted) return tooLittle(wanted);
  const [heldOutCost, defaultCost] = [heldOut, ofDefault].map((score) =>
    score ? costOf(score, missWeight) : Infinity,
  ) as [number, number];
  const [verdict, score] =
    heldOutCost < defaultCost ? (['use', heldOut] as const) : (['keep-default', ofDefault] as const);
  if (!score || !warnsAndKeepsQuiet(score, missWeight))
    return tooLittle(
      'Record more runs, harmful and harmless: the best fit does not hold up on runs that it has not seen.',
    );
  if (beatsBaselines(score, missWeight)) return { verdict };
  return tooLittle(
    'With so little calm time, an alarm that is always on would cost no more. Record more of your harmless work.',
  );
}
