import { countOf } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import {
  DEFAULT_TRIGGERS,
  formatTrigger,
  nearestUnprivileged,
  parseTrigger,
  type Trigger,
} from '../../core/trigger.js';
import { frozenSecondsOf, gapsOf, type Judging, type Truth, truthOf } from '../harm/incidents.js';
import { curveOf, type StallCurve } from '../model/stall-curve.js';
import type { Engine } from '../model/trigger-model.js';
import { addScores, compareScores, figuresOf, type Score, type ScoreFigures } from '../scoring/score.js';
import { scoreTrigger, triggerOutcomes } from '../scoring/trigger-outcomes.js';
import { chooseTriggers, type Level, tradeOff } from './choice.js';
import { candidateAt, type Family, familiesOf, STEPS_PER_FAMILY, searchRun } from './search.js';

export type ScoredTrigger = { trigger: string } & ScoreFigures;

export type Suggestion =
  | { trigger: null }
  | (ScoredTrigger & {
      /** The thresholds of the same kind and window that do about as well. */
      rangeUs: [low: number, high: number];
      /** Without privilege, the lead time at the luckiest phase of the kernel's tick. */
      bestLeadSeconds?: number | null;
    });

export interface Tuning extends Record<Level, Suggestion> {
  engine: Engine;
  runs: number;
  incidents: number;
  frozenSeconds: number | null;
  candidates: number;
  defaults: Record<Level, ScoredTrigger>;
  tradeOff: ScoredTrigger[];
  /** Each run scored with the triggers tuned on all the others. */
  leaveOneOut: Record<Level, ScoreFigures> | null;
  /** What the data cannot answer. */
  caveats: string[];
}

interface TuningRun {
  readonly trace: Trace;
  readonly curve: StallCurve;
  readonly truth: Truth;
  readonly scores: Score[][];
}

const MIN_RUNS_TO_LEAVE_ONE_OUT = 3;
const NO_ALARMS: Omit<Score, 'incidents' | 'durationMs'> = { caught: 0, falseAlarms: 0, leadSumMs: 0, alarmMs: 0 };
const byLevel = <T>(forLevel: (level: Level) => T): Record<Level, T> => ({
  medium: forLevel('medium'),
  critical: forLevel('critical'),
});

function pooled(runs: readonly TuningRun[]): Score[][] {
  return (
    runs[0]?.scores.map((steps, family) =>
      steps.map((_, step) => addScores(runs.map(({ scores }) => scores[family]?.[step] as Score))),
    ) ?? []
  );
}

function leaveOneOut(runs: readonly TuningRun[]): Tuning['leaveOneOut'] {
  if (runs.filter(({ truth }) => truth.incidents.length > 0).length < MIN_RUNS_TO_LEAVE_ONE_OUT) return null;
  const folds = runs.map((held) => {
    const choices = chooseTriggers(pooled(runs.filter((run) => run !== held)));
    return byLevel((level): Score => {
      const choice = choices[level];
      return (
        (choice && held.scores[choice.family]?.[choice.step]) ?? {
          ...NO_ALARMS,
          incidents: held.truth.incidents.length,
          durationMs: held.truth.durationMs,
        }
      );
    });
  });
  return byLevel((level) => figuresOf(addScores(folds.map((fold) => fold[level]))));
}

function caveatsOfRun({ trace, curve, truth, scores }: TuningRun): string[] {
  const caveats: string[] = [];
  const gapCount = gapsOf(trace).length;
  if (gapCount > 0)
    caveats.push(
      `${trace.name} has ${countOf(gapCount, 'gap')} in its samples, across which the stall is only interpolated. Record as root.`,
    );
  const stepMs = truth.durationMs / Math.max(1, curve.timeMs.length - 1);
  if (stepMs > 250)
    caveats.push(
      `${trace.name} has a sample only every ${Math.round(stepMs)} ms, too few for short windows. Record with -sampleInterval 100ms.`,
    );
  // The first candidate is "some" at 0.1 %, so what it misses, all miss.
  const unwarned = truth.incidents.length - (scores[0]?.[0]?.caught ?? 0);
  if (unwarned > 0) {
    const why =
      trace.facts?.machine.swapKb === 0 ? 'That is usual without swap' : 'That is usual when the load cannot swap';
    caveats.push(
      `${trace.name} shows no stall in time before ${countOf(unwarned, 'incident')}, so no trigger can warn of it. ${why}; watch available memory instead.`,
    );
  }
  return caveats;
}

function caveatsOfAll(runs: readonly TuningRun[]): string[] {
  const harmless = runs.filter(({ truth }) => truth.incidents.length === 0);
  const caveats: string[] = [];
  if (harmless.length === runs.length) {
    caveats.push(
      'No run holds an incident, so there is nothing to warn of. Record a run that reaches an OOM kill, or a -canary stall.',
    );
  } else if (harmless.length === 0) {
    caveats.push(
      'No run is harmless, so false alarms are hardly tested and the thresholds may be too low. Record your usual work, or -load cache.',
    );
  } else if (harmless.every(({ curve }) => curve.some.at(-1) === 0)) {
    caveats.push(
      'No harmless run has any stall, so the low end of each range is untested. Record heavier harmless work, or -load cache.',
    );
  }
  if (new Set(runs.map(({ trace }) => trace.facts?.cgroup?.hasOwnPressure === true)).size > 1) {
    caveats.push(
      "Some runs hold a cgroup's pressure and others the whole machine's. A threshold for one may not suit the other.",
    );
  }
  return [...caveats, ...runs.flatMap(caveatsOfRun)];
}

export function tune(traces: readonly Trace[], judging: Judging, engine: Engine): Tuning {
  const families = familiesOf(engine);
  const skipped: string[] = [];
  const runs = traces.flatMap((trace): TuningRun[] => {
    const curve = curveOf(trace);
    const truth = truthOf(trace, judging);
    if (!curve)
      skipped.push(`${trace.name} is left out: it holds no PSI totals. Those come from -record, on a kernel with PSI.`);
    return curve ? [{ trace, curve, truth, scores: searchRun(curve, truth, engine) }] : [];
  });
  const scores = pooled(runs);
  const triggerAt = (family: number, step: number): Trigger => candidateAt(families[family] as Family, step);
  const scored = (trigger: Trigger, score: Score): ScoredTrigger => ({
    trigger: formatTrigger(trigger),
    ...figuresOf(score),
  });

  const choices = chooseTriggers(scores);
  const suggestions = byLevel((level): Suggestion => {
    const choice = choices[level];
    if (!choice) return { trigger: null };
    const { family, step, lowStep, highStep } = choice;
    const trigger = triggerAt(family, step);
    const luckiest = ({ curve, truth }: TuningRun): Score =>
      triggerOutcomes(curve, truth, engine, [trigger])
        .map(({ score }) => score)
        .sort(compareScores)[0] as Score;
    return {
      ...scored(trigger, scores[family]?.[step] as Score),
      rangeUs: [triggerAt(family, lowStep).thresholdUs, triggerAt(family, highStep).thresholdUs],
      bestLeadSeconds: engine === 'unprivileged' ? figuresOf(addScores(runs.map(luckiest))).leadSeconds : undefined,
    };
  });
  const defaults = byLevel((level) => {
    const typed = parseTrigger(DEFAULT_TRIGGERS[level]);
    const trigger = engine === 'privileged' ? typed : nearestUnprivileged(typed);
    return scored(
      trigger,
      addScores(runs.map(({ curve, truth }) => scoreTrigger(curve, truth, engine, trigger).score)),
    );
  });
  const caveats = [...(runs.length > 0 ? caveatsOfAll(runs) : []), ...skipped];
  const { medium, critical } = suggestions;
  if (medium.trigger !== null && medium.trigger === critical.trigger)
    caveats.push('Both levels get the same trigger: in these runs, no stricter one is more certain and still in time.');
  if (medium.trigger !== null && medium.falseAlarms > 0)
    caveats.push(
      'No trigger tells the harmful runs from the harmless ones cleanly. Try a -rule with compare that adds available memory.',
    );
  return {
    ...suggestions,
    engine,
    runs: runs.length,
    incidents: runs.reduce((sum, { truth }) => sum + truth.incidents.length, 0),
    frozenSeconds: frozenSecondsOf(runs.map(({ truth }) => truth)),
    candidates: families.length * STEPS_PER_FAMILY,
    defaults,
    tradeOff: tradeOff(scores).map(({ family, step, score }) => scored(triggerAt(family, step), score)),
    leaveOneOut: leaveOneOut(runs),
    caveats,
  };
}
