// A tool that only warns is judged as any detector is, by lead and false alarms.
import type { Trace } from '../../core/trace.js';
import type { Dataset } from '../dataset/dataset.js';
import type { JudgedRun } from '../incidents/truth.js';
import { addScores, figuresOf, type Score, type ScoreFigures } from '../scoring/score.js';
import { answerOf } from '../tuning/answer.js';
import { pooled, type ScoreGrid, without } from '../tuning/choice.js';
import { heldOutScore } from '../tuning/verdict.js';
import type { Installation, Tool, ToolOptions } from './tool.js';
import { type Described, presentOf, type ToolTuning, usableRuns } from './tool-tuning.js';

export interface WarnerSearch<V> {
  gridOn(run: JudgedRun): ScoreGrid;
  /** Undefined when no candidate warns of anything. */
  choose(grid: ScoreGrid, missWeight: number): V | undefined;
  scoreOn(values: V, run: JudgedRun): Score;
  readonly caveats: readonly string[];
}

export interface AlertModel<V = unknown> extends Tool<V> {
  readonly kind: 'warner';
  readonly inputs: readonly string[];
  /** What to try when nothing separates the runs. */
  readonly otherwise: string;
  /** Why a run cannot tune it. */
  lackOf(trace: Trace, options: ToolOptions): string | undefined;
  search(runs: readonly JudgedRun[], options: ToolOptions): WarnerSearch<V>;
  inWords(values: V): string;
  /** Each setting by its name. */
  table(values: V): Record<string, string>;
}

export interface WarnerResult {
  readonly tuning: ToolTuning<ScoreFigures, unknown>;
  readonly runs: readonly JudgedRun[];
}

export function tuneWarner(
  warner: AlertModel,
  dataset: Dataset,
  installed: Installation<unknown> | undefined,
  options: ToolOptions,
): WarnerResult {
  const { missWeight } = dataset.judging;
  const { runs, obstacle, caveats } = usableRuns(warner, dataset, (trace) => warner.lackOf(trace, options));
  const search = warner.search(runs, options);
  const describe = (values: unknown): Described<unknown> => ({
    values,
    words: warner.inWords(values),
    setting: warner.setting(values),
  });
  const scoreOn = (values: unknown, on: readonly JudgedRun[]): Score | undefined =>
    values === undefined || on.length === 0 ? undefined : addScores(on.map((run) => search.scoreOn(values, run)));
  const grids = runs.map((run) => search.gridOn(run));
  const grid = pooled(grids);
  const [present, best] = [presentOf(warner, installed, describe), search.choose(grid, missWeight)];
  const bestFit = best === undefined ? undefined : describe(best);
  const trial = {
    ofDefault: scoreOn(present.values, runs),
    ownRuns: scoreOn(best, runs),
    heldOut: heldOutScore(runs, (held) =>
      scoreOn(search.choose(without(grid, grids[held] as ScoreGrid), missWeight), runs.slice(held, held + 1)),
    ),
  };
  const question = { noun: `setting for ${warner.name}`, bestFit, theDefault: present, otherwise: warner.otherwise };
  const answer = answerOf(question, trial, runs, missWeight);
  const scores = { present: trial.ofDefault, 'best fit': trial.ownRuns, 'leave-one-out': trial.heldOut };
  const tuned = best === undefined ? {} : warner.table(best);
  const tuning = {
    tool: warner.name,
    answer: obstacle ? { ...answer, details: [['Next', obstacle] as const] } : answer,
    present,
    bestFit: bestFit ?? null,
    settings: Object.entries(warner.table(present.values)).map(([name, text]) => ({
      name,
      present: text,
      bestFit: tuned[name] ?? null,
    })),
    scores: Object.entries(scores).flatMap(([role, score]) => (score ? [{ role, ...figuresOf(score) }] : [])),
    candidates: grid.flat().length,
    caveats: [...caveats, ...search.caveats],
  };
  return { tuning, runs };
}
