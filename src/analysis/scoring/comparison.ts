import type { Trace } from '../../core/trace.js';
import { inputOf } from '../dataset/inputs.js';
import type { Detection, Detector } from '../detectors/detector.js';
import { isBlindToLimit, isMachineWide } from '../incidents/scope.js';
import { frozenSecondsOf, type JudgedRun, type TimeByKind, timeByKind } from '../incidents/truth.js';
import { addKillScores, type KillFigures, killFiguresOf } from './kill-score.js';
import { memoryLeftMib } from './memory-left.js';
import { addScores, compareScores, costOf, figuresOf, type MaybeFigures, NOT_SCORED, type Score } from './score.js';

export type RunOutcome = { readonly missing: string[] } | { readonly detection: Detection };

/** One line of the scoreboard. The figures are null for a detector that could not be scored. */
export type Standing = MaybeFigures &
  TimeByKind & {
    /** Among the detectors of group 1. The others are ranked apart. */
    rank: number | null;
    detector: string;
    scoredRuns: number;
    memoryLeftMib: number | null;
    /** On a run with a cgroup, it looks at the whole machine and cannot see that cgroup's limit. */
    wholeMachine: boolean;
    definition: string;
    approximation: string | null;
    /** What some run lacked. */
    missing: string | null;
    /** Of the canary, in the runs that were scored. So are the kinds of time. */
    frozenSeconds: number | null;
    cost: number | null;
    /** Detectors that were scored on the same runs share a group. Group 1 saw the most. */
    group: number | null;
    rankInGroup: number | null;
    source: Detector['source'];
    /** For a daemon that kills: how often in calm time, and how long the canary was frozen before it acted. */
    wrongKills: number | null;
    frozenBeforeKillSeconds: number | null;
  };

export interface Entry {
  readonly detector: Detector;
  readonly standing: Standing;
  /** In the order of the runs. */
  readonly outcomes: readonly RunOutcome[];
  readonly scoredRuns: readonly JudgedRun[];
  readonly total: Score;
  /** For a daemon that kills. */
  readonly kills?: KillFigures;
}

/** Why a detector cannot be scored on a run. Empty when it can. */
export function needsOf(detector: Detector, trace: Trace): string[] {
  const missing = detector.inputs.filter((name) => !inputOf(trace, name));
  if (missing.length > 0) return missing;
  if (detector.inputs.some((name) => isBlindToLimit(trace, name))) return ['a run of the whole machine'];
  return [detector.lacks?.(trace) ?? []].flat();
}

export function scoreOn(detector: Detector, runs: readonly JudgedRun[]): Score {
  return addScores(runs.map(({ trace, truth }) => detector.detect(trace, truth).score));
}

function entryOf(detector: Detector, runs: readonly JudgedRun[], missWeight: number): Entry {
  const outcomes = runs.map(({ trace, truth }): RunOutcome => {
    const missing = needsOf(detector, trace);
    return missing.length > 0 ? { missing } : { detection: detector.detect(trace, truth) };
  });
  const scored = outcomes.flatMap((outcome, index) =>
    'detection' in outcome ? [{ run: runs[index] as JudgedRun, ...outcome }] : [],
  );
  const total = addScores(scored.map(({ detection }) => detection.score));
  const leftMib = scored
    .flatMap(({ run, detection }) => detection.warningsMs.map((atMs) => memoryLeftMib(run.trace, atMs)))
    .filter((mib) => !Number.isNaN(mib))
    .sort((left, right) => left - right);
  const truths = scored.map(({ run }) => run.truth);
  const { falseAlarmsPerHour, ...figures } = scored.length > 0 ? figuresOf(total) : NOT_SCORED;
  const killScores = scored.flatMap(({ detection }) => detection.kills ?? []);
  const kills = killScores.length > 0 ? killFiguresOf(addKillScores(killScores)) : undefined;
  // This is the order of the CSV columns, which may only grow at the end.
  const standing: Standing = {
    rank: null,
    detector: detector.name,
    scoredRuns: scored.length,
    ...figures,
    memoryLeftMib: leftMib.length > 0 ? Math.round(leftMib.reduce((sum, mib) => sum + mib) / leftMib.length) : null,
    wholeMachine: runs.some(({ trace }) => detector.inputs.some((name) => isMachineWide(trace, name))),
    definition: detector.definition,
    approximation: detector.approximation ?? null,
    missing:
      [...new Set(outcomes.flatMap((outcome) => ('missing' in outcome ? outcome.missing : [])))].sort().join(', ') ||
      null,
    frozenSeconds: frozenSecondsOf(truths),
    falseAlarmsPerHour,
    cost: scored.length > 0 ? costOf(total, missWeight) : null,
    group: null,
    rankInGroup: null,
    source: detector.source,
    ...timeByKind(truths),
    wrongKills: kills?.wrongKills ?? null,
    frozenBeforeKillSeconds: kills?.frozenSeconds ?? null,
  };
  return { detector, standing, outcomes, scoredRuns: scored.map(({ run }) => run), total, kills };
}

function rank(group: Entry[], groupNumber: number, missWeight: number): void {
  group.sort((left, right) => compareScores(left.total, right.total, missWeight));
  for (const [index, { standing, total }] of group.entries()) {
    const above = group[index - 1];
    standing.group = groupNumber;
    standing.rankInGroup =
      above && compareScores(above.total, total, missWeight) === 0 ? above.standing.rankInGroup : index + 1;
    standing.rank = groupNumber === 1 ? standing.rankInGroup : null;
  }
}

/** Group by group, and best first. Those that could not be scored come last. */
export function compare(runs: readonly JudgedRun[], detectors: readonly Detector[], missWeight: number): Entry[] {
  const entries = detectors.map((detector) => entryOf(detector, runs, missWeight));
  const byRuns = new Map<string, Entry[]>();
  for (const entry of entries.filter(({ scoredRuns }) => scoredRuns.length > 0)) {
    const key = entry.outcomes.map((outcome) => Number('detection' in outcome)).join('');
    byRuns.set(key, [...(byRuns.get(key) ?? []), entry]);
  }
  const runCount = ([first]: Entry[]): number => first?.scoredRuns.length ?? 0;
  const groups = [...byRuns.values()].sort(
    (left, right) => runCount(right) - runCount(left) || right.length - left.length,
  );
  for (const [index, group] of groups.entries()) rank(group, index + 1, missWeight);
  return [...groups.flat(), ...entries.filter(({ scoredRuns }) => scoredRuns.length === 0)];
}
