import { formatTrigger, parseTrigger, type Trigger, triggerInWords } from '../../core/trigger.js';
import { type Answer, answerOf, type Candidate } from '../answer/answer.js';
import { beatsBaselines, heldOutScore, ruleOn, type Trial, type Verdict } from '../answer/verdict.js';
import type { Study } from '../checks/study.js';
import { frozenSecondsOf, type JudgedRun } from '../harm/truth.js';
import { curveOf, type StallCurve, supportsTrigger } from '../model/stall-curve.js';
import type { Engine } from '../model/ticks.js';
import { describeFigures, triggerFlag } from '../scoring/narration.js';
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
import { type Choice, chooseTriggers, type Level, pooled, type ScoreGrid, tradeOff, without } from './choice.js';
import { defaultTrigger, scoreDefault } from './default-triggers.js';
import { caveatsOfSearch, whyLeftOut } from './trigger-caveats.js';
import { candidateAt, type Family, familiesOf, STEPS_PER_FAMILY, searchTriggers } from './trigger-search.js';

export type ScoredTrigger = { trigger: string } & ScoreFigures;

export type RangedTrigger = ScoredTrigger & {
  /** The thresholds of the same kind and window that do about as well. */
  rangeUs: [low: number, high: number];
  /** Without privilege, the lead time at the luckiest phase of the kernel's tick. */
  bestLeadSeconds?: number | null;
};

/** Never one that did worse on unseen runs than the default or a baseline. Only `verdict` says whether to trust it. */
export type Suggestion = (({ trigger: null; rangeUs: null } & MaybeFigures) | RangedTrigger) & { verdict: Verdict };

export interface Tuning extends Record<Level, Suggestion> {
  answer: Answer;
  engine: Engine;
  runs: number;
  incidents: number;
  frozenSeconds: number | null;
  candidates: number;
  /** What does best on these very runs, whatever the verdict. */
  bestFit: Record<Level, RangedTrigger | null>;
  /** Their figures are null where a log cannot support them. */
  defaults: Record<Level, { trigger: string } & MaybeFigures>;
  /** The kinds and windows that the runs support. */
  families: Family[];
  tradeOff: ScoredTrigger[];
  /** Each run scored with the triggers tuned on all the others. */
  leaveOneOut: Record<Level, ScoreFigures> | null;
  /** What the data cannot answer. */
  caveats: string[];
}

interface Search {
  readonly runs: readonly JudgedRun[];
  readonly engine: Engine;
  readonly missWeight: number;
  readonly families: readonly Family[];
  readonly grid: ScoreGrid;
}

interface LevelResult {
  readonly trial: Trial;
  readonly bestFit: RangedTrigger | null;
  readonly ofDefault: Tuning['defaults'][Level];
  readonly defaultWords?: string;
  readonly suggestion: Suggestion;
}

const byLevel = <T>(forLevel: (level: Level) => T): Record<Level, T> => ({
  medium: forLevel('medium'),
  critical: forLevel('critical'),
});
const scoreAt = (grid: ScoreGrid | undefined, choice: Choice | undefined): Score | undefined =>
  choice && grid?.[choice.family]?.[choice.step];
const scored = (trigger: Trigger, score: Score): ScoredTrigger => ({
  trigger: formatTrigger(trigger),
  ...figuresOf(score),
});
const curveOfRun = ({ trace }: JudgedRun): StallCurve => curveOf(trace) as StallCurve;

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

function resultOf(search: Search, level: Level, choice: Choice | undefined, heldOut: Score | undefined): LevelResult {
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

function answerOfLevels(
  { runs, engine, missWeight }: Search,
  { medium, critical }: Record<Level, LevelResult>,
): Answer {
  const { trigger: criticalTrigger, verdict: criticalVerdict } = critical.suggestion;
  const isTrusted = criticalTrigger !== null && (criticalVerdict === 'use' || criticalVerdict === 'keep-default');
  const candidateOf = ({ trigger }: { trigger: string }): Candidate => ({
    words: triggerInWords(parseTrigger(trigger)),
    setting: [triggerFlag('medium', trigger), ...(isTrusted ? [triggerFlag('critical', criticalTrigger)] : [])].join(
      ' ',
    ),
  });
  const question = {
    noun: 'PSI trigger',
    bestFit: medium.bestFit ? candidateOf(medium.bestFit) : undefined,
    theDefault:
      runs.length > 0 && medium.defaultWords
        ? { ...candidateOf(medium.ofDefault), words: medium.defaultWords }
        : undefined,
    otherwise: 'Search stall and available memory together, with tune -for rule.',
  };
  const answer = answerOf(question, medium.trial, runs, missWeight);
  if (answer.setting === null) return answer;
  const unseen = criticalVerdict === 'use' ? critical.trial.heldOut : critical.trial.ofDefault;
  const ofCritical =
    isTrusted && unseen
      ? `${triggerInWords(parseTrigger(criticalTrigger))}; on unseen runs it ${describeFigures(figuresOf(unseen))}`
      : 'no stricter trigger held up on unseen runs';
  const holdsFor =
    engine === 'privileged'
      ? 'a program with CAP_SYS_RESOURCE; for any other, add -unprivileged'
      : 'a program without CAP_SYS_RESOURCE';
  return { ...answer, details: [...answer.details, ['Critical level', ofCritical], ['Holds for', holdsFor]] };
}

export function tuneTriggers(study: Study, engine: Engine): Tuning {
  const { missWeight } = study.judging;
  const runs = study.runs.filter((run) => !whyLeftOut(run));
  const families = familiesOf(engine).filter((family) => runs.every(({ trace }) => supportsTrigger(trace, family)));
  const grids = runs.map((run) => searchTriggers(curveOfRun(run), run.truth, engine, families));
  const search = { runs, engine, missWeight, families, grid: pooled(grids) };
  const choices = chooseTriggers(search.grid, missWeight);
  const folds: ReturnType<typeof chooseTriggers>[] = [];
  const results = byLevel((level) => {
    const heldOut = heldOutScore(runs, (held) => {
      folds[held] ??= chooseTriggers(without(search.grid, grids[held] as ScoreGrid), missWeight);
      return scoreAt(grids[held], folds[held][level]);
    });
    return resultOf(search, level, choices[level], heldOut);
  });
  const ownCaveats = [
    ...study.runs.flatMap((run) => whyLeftOut(run) ?? []),
    ...runs.flatMap((run, index) => caveatsOfSearch(run, grids[index] as ScoreGrid)),
  ];
  return {
    ...byLevel((level) => results[level].suggestion),
    answer: answerOfLevels(search, results),
    engine,
    runs: runs.length,
    incidents: runs.reduce((sum, { truth }) => sum + truth.incidents.length, 0),
    frozenSeconds: frozenSecondsOf(runs.map(({ truth }) => truth)),
    candidates: families.length * STEPS_PER_FAMILY,
    families,
    bestFit: byLevel((level) => results[level].bestFit),
    defaults: byLevel((level) => results[level].ofDefault),
    tradeOff: tradeOff(search.grid).map(({ family, step, score }) =>
      scored(candidateAt(families[family] as Family, step), score),
    ),
    leaveOneOut: results.medium.trial.heldOut
      ? byLevel((level) => figuresOf(results[level].trial.heldOut as Score))
      : null,
    caveats: [...study.caveats, ...ownCaveats.sort()],
  };
}
