import { sum } from '../../core/numbers.js';
import type { Column } from '../../core/sample.js';
import { quoted, shellWord } from '../../core/text.js';
import { formatTrigger } from '../../core/trigger.js';
import { triggerFlag } from '../../report/text/narration.js';
import { parseRule } from '../../signals/rule-syntax.js';
import type { Dataset } from '../dataset/dataset.js';
import { inputOf } from '../dataset/inputs.js';
import { ruleDetector } from '../detectors/rule-detector.js';
import type { Engine } from '../detectors/ticks.js';
import { isUnderLimit } from '../incidents/scope.js';
import { frozenSecondsOf, type JudgedRun } from '../incidents/truth.js';
import { scoreOn } from '../scoring/comparison.js';
import { figuresOf, type Score, type ScoreFigures } from '../scoring/score.js';
import { type Answer, answerOf } from './answer.js';
import { pooled, type ScoreGrid, without } from './choice.js';
import { defaultTrigger, scoreDefault } from './default-triggers.js';
import { chooseRule, searchRules } from './rule-search.js';
import {
  columnMeasures,
  HOLDS_SECONDS,
  type RuleShape,
  type RuleSpace,
  STALL_MEASURES,
  writeRule,
} from './rule-space.js';
import { heldOutScore } from './verdict.js';

export interface RuleTuning {
  answer: Answer;
  /** What does best on these very runs, whatever the verdict. */
  bestFit: ({ rule: string } & ScoreFigures) | null;
  /** Each run scored with the rule tuned on all the others. */
  leaveOneOut: ScoreFigures | null;
  runs: number;
  incidents: number;
  frozenSeconds: number | null;
  candidates: number;
  caveats: string[];
}

function spaceOf(runs: readonly JudgedRun[], columns: readonly string[]): RuleSpace {
  const traces = runs.map(({ trace }) => trace);
  const all = [...STALL_MEASURES, ...columns.flatMap((name) => columnMeasures(name, traces))];
  const isEverywhere = (name: string): boolean => traces.every((trace) => inputOf(trace, name));
  const measures = all.filter(({ name }) => isEverywhere(name));
  const memory = traces.some(isUnderLimit) ? 'cg_pcnt' : 'mem_pcnt';
  return {
    // With no measure that all runs have, memory is searched alone.
    measures:
      measures.length > 0 ? measures : STALL_MEASURES.slice(0, 1).map((measure) => ({ ...measure, thresholds: [] })),
    holdsSeconds: HOLDS_SECONDS,
    memory: isEverywhere(memory) ? memory : undefined,
  };
}

/** The columns of plugins are tried in place of stall, apart from counts, which only ever grow. */
export function tuneRule(dataset: Dataset, engine: Engine, pluginColumns: readonly Column[] = []): RuleTuning {
  const columns = pluginColumns.filter(({ countsEvents }) => !countsEvents).map(({ name }) => name);
  const { missWeight } = dataset.judging;
  const isAboutLimits = 2 * dataset.runs.filter(({ trace }) => isUnderLimit(trace)).length > dataset.runs.length;
  const runs = dataset.runs.filter(({ trace }) => isUnderLimit(trace) === isAboutLimits);
  const space = spaceOf(runs, columns);
  const grids = runs.map((run) => searchRules(run, space));
  const grid = pooled(grids);
  const scoreShape = (shape: RuleShape | undefined, on: readonly JudgedRun[]): Score | undefined => {
    const detector = shape && ruleDetector('rule', parseRule(writeRule(space, shape).text, columns));
    return detector && scoreOn(detector, on);
  };
  const shape = chooseRule(space, grid, missWeight);
  const rule = shape && writeRule(space, shape);
  const standard = scoreDefault('medium', engine, runs, missWeight);
  const trial = {
    ownRuns: scoreShape(shape, runs),
    heldOut: heldOutScore(runs, (held) =>
      scoreShape(chooseRule(space, without(grid, grids[held] as ScoreGrid), missWeight), runs.slice(held, held + 1)),
    ),
    ofDefault: standard?.judged,
  };
  const question = {
    noun: 'rule',
    bestFit: rule && { words: rule.words, setting: `-rule ${shellWord(rule.text)}` },
    theDefault: standard && {
      words: `the trigger of ${standard.words}`,
      setting: triggerFlag('medium', formatTrigger(defaultTrigger('medium', engine))),
    },
    otherwise: 'Look at the runs with report: harmless work here presses memory as hard as the approach to harm does.',
  };
  const leftOut = dataset.runs.filter((run) => !runs.includes(run)).map(({ trace }) => trace.name);
  return {
    answer: answerOf(question, trial, runs, missWeight),
    bestFit: rule && trial.ownRuns ? { rule: rule.text, ...figuresOf(trial.ownRuns) } : null,
    leaveOneOut: trial.heldOut ? figuresOf(trial.heldOut) : null,
    runs: runs.length,
    incidents: sum(runs.map(({ truth }) => truth.incidents.length)),
    frozenSeconds: frozenSecondsOf(runs.map(({ truth }) => truth)),
    candidates: sum(grid.map((steps) => steps.length)),
    caveats: [
      ...dataset.caveats,
      ...(space.memory ? [] : ['Not every run shows how much memory was in use, so the rules tried leave that out.']),
      ...(space.measures.some(({ name, thresholds }) => /^(psi|stall)_/.test(name) && thresholds.length > 0)
        ? []
        : ['Not every run shows stall, so the rules tried leave that out.']),
      ...leftOut
        .sort()
        .map(
          (name) =>
            `${quoted(name)} is left out of the search for a rule, which is about ${isAboutLimits ? "a cgroup's limit" : 'the whole machine'}.`,
        ),
    ],
  };
}
