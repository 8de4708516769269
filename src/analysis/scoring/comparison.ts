import type { Trace } from '../../core/trace.js';
import type { Detection, Detector } from '../detectors/detector.js';
import { hasCgroup, inputSeries, isMachineWide } from '../detectors/inputs.js';
import { frozenSecondsOf, type Judging, type Truth, truthOf } from '../harm/incidents.js';
import { addScores, compareScores, figuresOf, type Score, type ScoreFigures, scoreAlarms } from './score.js';

export interface JudgedRun {
  readonly trace: Trace;
  readonly truth: Truth;
}

export type RunOutcome =
  { readonly missing: string[] } | { readonly detection: Detection; readonly score: Score; readonly leftMib: number[] };

/** One line of the scoreboard. The figures are null for a detector that could not be scored. */
export type Standing = { rank: number | null; detector: string; scoredRuns: number } & {
  [Key in keyof ScoreFigures]: ScoreFigures[Key] | null;
} & {
  memoryLeftMib: number | null;
  /** On a run with a cgroup, it looks at the whole machine and cannot see that cgroup's limit. */
  wholeMachine: boolean;
  definition: string;
  approximation: string | null;
  /** The inputs that some run did not record. */
  missing: string | null;
  /** Of the canary, in the runs that were scored. */
  frozenSeconds: number | null;
};

export interface Comparison {
  readonly runs: readonly JudgedRun[];
  /** Best first. `outcomes` are in the order of `runs`. */
  readonly entries: readonly { readonly standing: Standing; readonly outcomes: readonly RunOutcome[] }[];
}

const NOT_SCORED = { caught: null, missed: null, leadSeconds: null, falseAlarms: null, alarmPercent: null };

/** Under a cgroup's limit, that is the room below it, counting its inactive page cache as room. */
function memoryLeftMib({ timeMs, series }: Trace, atMs: number): number {
  const index = Math.max(
    0,
    timeMs.findLastIndex((sampleMs) => sampleMs <= atMs),
  );
  const reading = (name: string): number => series.get(name)?.[index] ?? Number.NaN;
  const cacheMib = (reading('cg.inactive_file') || reading('cg.total_inactive_file') || 0) / 2 ** 20;
  const roomMib = Math.max(0, reading('cg_limit') - reading('cg_usage') + cacheMib);
  return Number.isNaN(roomMib) || reading('mem_avail') < roomMib ? reading('mem_avail') : roomMib;
}

function outcomeOf(detector: Detector, { trace, truth }: JudgedRun): RunOutcome {
  const missing = detector.inputs.filter((name) => !inputSeries(trace, name));
  if (missing.length > 0) return { missing };
  const detection = detector.detect(trace, truth);
  const leftMib: number[] = [];
  const score = scoreAlarms(detection.alarms, truth, (alarmMs) => leftMib.push(memoryLeftMib(trace, alarmMs)));
  return { detection, score, leftMib: leftMib.filter((mib) => !Number.isNaN(mib)) };
}

function entryOf(detector: Detector, runs: readonly JudgedRun[]): Comparison['entries'][number] & { total?: Score } {
  const outcomes = runs.map((run) => outcomeOf(detector, run));
  const scored = outcomes.filter((outcome) => 'score' in outcome);
  const total = scored.length > 0 ? addScores(scored.map(({ score }) => score)) : undefined;
  const leftMib = scored.flatMap((outcome) => outcome.leftMib);
  const standing: Standing = {
    rank: null,
    detector: detector.name,
    scoredRuns: scored.length,
    ...(total ? figuresOf(total) : NOT_SCORED),
    memoryLeftMib: leftMib.length > 0 ? Math.round(leftMib.reduce((sum, mib) => sum + mib) / leftMib.length) : null,
    wholeMachine: runs.some(
      ({ trace }) => hasCgroup(trace) && detector.inputs.some((name) => isMachineWide(trace, name)),
    ),
    definition: detector.definition,
    approximation: detector.approximation ?? null,
    missing:
      [...new Set(outcomes.flatMap((outcome) => ('missing' in outcome ? outcome.missing : [])))].join(', ') || null,
    frozenSeconds: frozenSecondsOf(
      runs.filter((_, index) => 'score' in (outcomes[index] ?? {})).map(({ truth }) => truth),
    ),
  };
  return { standing, outcomes, total };
}

export function compare(traces: readonly Trace[], detectors: readonly Detector[], judging: Judging): Comparison {
  const runs = traces.map((trace) => ({ trace, truth: truthOf(trace, judging) }));
  const entries = detectors.map((detector) => entryOf(detector, runs));
  entries.sort(({ total: left }, { total: right }) =>
    left && right ? compareScores(left, right) : Number(!left) - Number(!right),
  );
  for (const [index, { standing, total }] of entries.entries()) {
    const above = entries[index - 1];
    if (total)
      standing.rank = above?.total && compareScores(above.total, total) === 0 ? above.standing.rank : index + 1;
  }
  return { runs, entries };
}
