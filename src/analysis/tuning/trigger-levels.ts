// What to suggest for one level, given how its best fit and its default did.
import { formatTrigger, type Trigger } from '../../core/trigger.js';
import { curveOf, type StallCurve } from '../dataset/stall-curve.js';
import type { Engine } from '../detectors/ticks.js';
import type { JudgedRun } from '../incidents/truth.js';
import {
  addScores,
  costOf,
  figuresOf,
  type MaybeFigures,
  NOT_SCORED,
  type Score,
  type ScoreFigures,
} from '../scoring/score.js';
import { scoreTriggers } from '../scoring/trigger-scores.js';
import type { Choice, Level, ScoreGrid } from './choice.js';
import { defaultTrigger, scoreDefault } from './default-triggers.js';
import { candidateAt, type Family } from './trigger-search.js';
import { beatsBaselines, ruleOn, type Trial, type Verdict } from './verdict.js';

export type ScoredTrigger = { trigger: string } & ScoreFigures;

export type RangedTrigger = ScoredTrigger & {
  /** The thresholds of the same kind and window that do about as well. */
  rangeUs: [low: number, high: number];
  /** Without privilege, the lead time at the luckiest phase of the kernel's tick. */
  bestLeadSeconds?: number | null;
};

/** Never one that did worse on unseen runs than the default or a baseline. Only `verdict` says whether to trust it. */
export type Suggestion = (({ trigger: null; rangeUs: null } & MaybeFigures) | RangedTrigger) & { verdict: Verdict };

export interface Search {
  readonly runs: readonly JudgedRun[];
  readonly engine: Engine;
  readonly missWeight: number;
  readonly families: readonly Family[];
  readonly grid: ScoreGrid;
}

export interface LevelResult {
  readonly trial: Trial;
  readonly bestFit: RangedTrigger | null;
  readonly ofDefault: { trigger: string } & MaybeFigures;
  readonly defaultWords?: string;
  readonly suggestion: Suggestion;
}

export const scoreAt = (grid: ScoreGrid | undefined, choice: Choice | undefined): Score | undefined =>
  choice && grid?.[choice.family]?.[choice.step];
export const scored = (trigger: Trigger, score: Score): ScoredTrigger => ({
  trigger: formatTrigger(trigger),
  ...figuresOf(score),
});
export const curveOfRun = ({ trace }: JudgedRun): StallCurve => curveOf(trace) as StallCurve;

function rangedTrigger({ runs, engine, families, grid }: Search, choice: Choice): RangedTrigger {
  const triggerAt = (step: number): Trigger => candidateAt(families[choice.family] as Family, step);
  const luckiest = (run: JudgedRun): Score =>
    scoreTriggers(curveOfRun(run), run.truth, engine, [triggerAt(choice.step)]).luckiest;
  return {
    ...scored(triggerAt(choice.step), scoreAt(grid, choice) as Score),
    rangeUs: [triggerAt(choice.lowStep).thresholdUs, triggerAt(choice.highStep).thresholdUs],
    bestLeadSeconds: engine === 'unprivileged' ? figuresOf(addScores(runs.map(luckiest))).leadSeconds : undefined,
  };
}

function whichToSuggest(
  { ownRuns, heldOut, ofDefault }: Trial,
  verdict: Verdict,
  missWeight: number,
): 'fit' | 'default' | 'none' {
  if (verdict !== 'too-little-data')
    return ({ use: 'fit', 'keep-default': 'default', 'nothing-separates': 'none' } as const)[verdict];
  // With no calm time, nothing can be shown to beat "always", nor to fail.
  const isSane = (score: Score | undefined): score is Score =>
    score !== undefined && score.caught > 0 && (score.calmMinutes === 0 || beatsBaselines(score, missWeight));
  const tried = heldOut ?? ownRuns;
  if (isSane(tried) && costOf(tried, missWeight) <= (ofDefault ? costOf(ofDefault, missWeight) : Infinity))
    return 'fit';
  return isSane(ofDefault) ? 'default' : 'none';
}

export function resultOf(
  search: Search,
  level: Level,
  choice: Choice | undefined,
  heldOut: Score | undefined,
): LevelResult {
  const { runs, engine, missWeight, grid } = search;
  const standard = defaultTrigger(level, engine);
  const { modelled, judged, words } = scoreDefault(level, engine, runs, missWeight) ?? {};
  const trial = { ownRuns: scoreAt(grid, choice), heldOut, ofDefault: judged };
  const { verdict } = ruleOn(trial, runs, missWeight);
  const bestFit = choice ? rangedTrigger(search, choice) : null;
  const ofDefault = modelled && scored(standard, modelled);
  const rangeUs: [number, number] = [standard.thresholdUs, standard.thresholdUs];
  const suggested = { fit: bestFit, default: ofDefault && { ...ofDefault, rangeUs }, none: null }[
    whichToSuggest(trial, verdict, missWeight)
  ];
  return {
    trial,
    bestFit,
    ofDefault: ofDefault ?? { trigger: formatTrigger(standard), ...NOT_SCORED },
    defaultWords: words,
    suggestion: { ...(suggested ?? { trigger: null, ...NOT_SCORED, rangeUs: null }), verdict },
  };
}
