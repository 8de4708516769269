// A daemon's first alarm kills something, and it may come after the freeze has begun. So it is not judged as a warning is.

import { sum } from '../../core/numbers.js';
import { countOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { Actions } from '../daemons/kill/polling.js';
import type { Freeze } from '../incidents/freezes.js';
import { wasFelt } from '../incidents/freezes.js';
import type { Incident } from '../incidents/incidents.js';
import { indexAt } from '../incidents/spans.js';
import type { Truth } from '../incidents/truth.js';
import { outcomeOf } from './level-scorer.js';
import type { LeftAt } from './memory-left.js';

/** Whole numbers all, so that a sum does not depend on the order of the runs. */
export interface KillScore {
  /** The calm minutes in which it would have acted. */
  readonly wrongKills: number;
  /** Of the canary, before it acted. */
  readonly frozenMs: number;
  readonly incidents: number;
  /** The incidents in which it acted before they were over. */
  readonly stopped: number;
  /** Those in which it had not acted when a fuse or another daemon ended the run. They might have frozen for longer. */
  readonly cutShort: number;
  /** The runs with an incident that no canary felt whole. */
  readonly unfeltRuns: number;
  /** Sums over the incidents stopped. NaN where a run does not show it. */
  readonly memoryLeftMib: number;
  readonly swapLeftMib: number;
}

export interface KillOutcome {
  readonly score: KillScore;
  /** For each incident, when the daemon ended it. */
  readonly stopsMs: readonly (number | undefined)[];
}

export const NO_ACTIONS: Actions = { spans: [], firstQuietMs: 0 };
const NEVER_STUCK = { level: 0, untilMs: 0, afterGapMs: 0 };

export function firstActionMs({ spans, firstQuietMs }: Actions, fromMs: number, toMs: number): number | undefined {
  const startMs = Math.max(fromMs, firstQuietMs);
  const edge = indexAt(spans, startMs);
  const atMs = edge >= 0 && edge % 2 === 0 ? startMs : spans[edge + 1];
  return atMs !== undefined && atMs <= toMs ? atMs : undefined;
}

const freezesByTruth = new WeakMap<Truth, Freeze[][]>();

/** A search judges one run thousands of times, so this is worked out once. A freeze ends with its harm. */
function freezesByIncident(truth: Truth): Freeze[][] {
  if (!freezesByTruth.has(truth)) {
    const byEnd = new Map(truth.freezes?.map((freeze) => [freeze.endMs, freeze]));
    const freezesOf = ({ harms }: Incident): Freeze[] =>
      harms.flatMap(({ kind, endMs }) => (kind === 'stall' && byEnd.get(endMs)) || []);
    freezesByTruth.set(truth, truth.incidents.map(freezesOf));
  }
  return freezesByTruth.get(truth) as Freeze[][];
}

function frozenMsBefore(freezes: readonly Freeze[], stopMs = Infinity): number {
  return sum(freezes.map(({ startMs, endMs }) => Math.max(0, Math.min(endMs, stopMs) - startMs)));
}

export function judgeKills(actions: Actions, truth: Truth, leftAt?: LeftAt): KillOutcome {
  const { incidents, horizonMs } = truth;
  const stopsMs = incidents.map(({ startMs, endMs }, index) =>
    firstActionMs(actions, Math.max(startMs - horizonMs, incidents[index - 1]?.endMs ?? 0), endMs),
  );
  const left = stopsMs.flatMap((atMs) => (atMs === undefined ? [] : [leftAt?.(atMs)]));
  const isCutShort = ({ harms }: Incident, index: number): boolean =>
    stopsMs[index] === undefined && harms.some(({ kind }) => kind === 'fuse' || kind === 'daemon-kill');
  const score = {
    wrongKills: actions.spans.length > 0 ? outcomeOf(actions.spans, truth, NEVER_STUCK).score.falseAlarms : 0,
    frozenMs: Math.round(
      sum(freezesByIncident(truth).map((freezes, index) => frozenMsBefore(freezes, stopsMs[index]))),
    ),
    incidents: incidents.length,
    stopped: left.length,
    cutShort: incidents.filter(isCutShort).length,
    unfeltRuns: Number(incidents.some((incident) => !wasFelt(truth, incident))),
    memoryLeftMib: sum(left.map((each) => Math.round(each?.memoryMib ?? Number.NaN))),
    swapLeftMib: sum(left.map((each) => Math.round(each?.swapMib ?? Number.NaN))),
  };
  return { score, stopsMs };
}

export function addKillScores(scores: readonly KillScore[]): KillScore {
  const sumOf = (key: keyof KillScore): number => sum(scores.map((score) => score[key]));
  return {
    wrongKills: sumOf('wrongKills'),
    frozenMs: sumOf('frozenMs'),
    incidents: sumOf('incidents'),
    stopped: sumOf('stopped'),
    cutShort: sumOf('cutShort'),
    unfeltRuns: sumOf('unfeltRuns'),
    memoryLeftMib: sumOf('memoryLeftMib'),
    swapLeftMib: sumOf('swapLeftMib'),
  };
}

/** A daemon's score as every output shows it. */
export type KillFigures = {
  wrongKills: number;
  /** Null where an incident had no canary, and no other froze. */
  frozenSeconds: number | null;
  /** The runs cannot show how long some freeze lasted. */
  isFrozenAtLeast: boolean;
  stopped: number;
  incidents: number;
  /** Means over the incidents stopped. */
  memoryLeftMib: number | null;
  swapLeftMib: number | null;
};

export function killFiguresOf(score: KillScore): KillFigures {
  const { wrongKills, frozenMs, stopped, incidents, cutShort, unfeltRuns } = score;
  const meanOf = (sumMib: number): number | null => (sumMib / stopped >= 0 ? Math.round(sumMib / stopped) : null);
  return {
    wrongKills,
    frozenSeconds: unfeltRuns > 0 && frozenMs === 0 ? null : frozenMs / 1000,
    isFrozenAtLeast: cutShort + unfeltRuns > 0,
    stopped,
    incidents,
    memoryLeftMib: meanOf(score.memoryLeftMib),
    swapLeftMib: meanOf(score.swapLeftMib),
  };
}

export function describeKills({ wrongKills, frozenSeconds, isFrozenAtLeast, stopped, incidents }: KillFigures): string {
  const frozen =
    frozenSeconds === null
      ? 'frozen time unknown'
      : `${isFrozenAtLeast ? 'at least ' : ''}${formatSeconds(1000 * frozenSeconds)} frozen`;
  const wrong = wrongKills > 0 ? countOf(wrongKills, 'wrong kill') : 'no wrong kill';
  return incidents > 0 ? `${wrong}; ${frozen}; acted in ${stopped} of ${countOf(incidents, 'incident')}` : wrong;
}
