import type { Dataset } from '../dataset/dataset.js';
import { supportsTrigger } from '../dataset/stall-curve.js';
import type { Engine } from '../detectors/ticks.js';
import { frozenSecondsOf } from '../incidents/truth.js';
import { figuresOf, type MaybeFigures, type Score, type ScoreFigures } from '../scoring/score.js';
import type { Answer } from './answer.js';
import { chooseTriggers, type Level, pooled, type ScoreGrid, tradeOff, without } from './choice.js';
import { answerOfLevels } from './trigger-answer.js';
import { caveatsOfSearch, whyLeftOut } from './trigger-caveats.js';
import {
  curveOfRun,
  type RangedTrigger,
  resultOf,
  type ScoredTrigger,
  type Suggestion,
  scoreAt,
  scored,
} from './trigger-levels.js';
import { candidateAt, type Family, familiesOf, STEPS_PER_FAMILY, searchTriggers } from './trigger-search.js';
import { heldOutScore } from './verdict.js';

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

const byLevel = <T>(forLevel: (level: Level) => T): Record<Level, T> => ({
  medium: forLevel('medium'),
  critical: forLevel('critical'),
});
export function tuneTriggers(dataset: Dataset, engine: Engine): Tuning {
  const { missWeight } = dataset.judging;
  const runs = dataset.runs.filter((run) => !whyLeftOut(run));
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
    ...dataset.runs.flatMap((run) => whyLeftOut(run) ?? []),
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
    caveats: [...dataset.caveats, ...new Set(ownCaveats.sort())],
  };
}
