import type { Trace } from '../../core/trace.js';
import { absencesOf, type Freeze, freezesOf, isNotByMemory, wasFelt } from './freezes.js';
import { gapsOf } from './gaps.js';
import { harmsOf, type Incident, incidentsOf } from './incidents.js';
import { kernelKillsOf } from './kernel-kills.js';
import { type Period, periodsOf, totalMs } from './periods.js';
import { heavyStallsOf, PressureWindow } from './pressure-window.js';
import { pairsOf, type Spans } from './spans.js';

export interface Judging {
  /** A canary stall this long is a freeze, and so is three times as long of mostly waiting. */
  readonly harmMs: number;
  /** How long before an incident an alarm counts as its warning, and how long after it as its recovery. */
  readonly horizonMs: number;
  /** How many false alarms a missed incident is as bad as. */
  readonly missWeight: number;
}

export const DEFAULT_JUDGING: Judging = { harmMs: 1000, horizonMs: 60_000, missWeight: 5 };

/** What alarms are judged against. */
export interface Truth {
  readonly incidents: readonly Incident[];
  /** In order, from the first sample to `durationMs`. */
  readonly periods: readonly Period[];
  readonly durationMs: number;
  readonly horizonMs: number;
  /** Absent with no canary. */
  readonly freezes?: readonly Freeze[];
  /** When it had died, or was not yet ready. */
  readonly canaryAbsences?: Spans;
  /** Those of a watch that came with neither memory stall nor reclaim, and are no incident. */
  readonly otherFreezes?: readonly Freeze[];
  /** Kills that were a container's own, and no incident. */
  readonly containerKills: number;
  /** The file cannot show how its run ended, and that may have been in harm. */
  readonly isCut: boolean;
  /** With no canary at that time, there was stall enough for a freeze. */
  readonly mayHaveFrozen: boolean;
}

export interface JudgedRun {
  readonly trace: Trace;
  readonly truth: Truth;
}

/** The series that the truth of a run rests on. */
export const TRUTH_SERIES: readonly string[] = [
  ...['canary.delayMs', 'canary.waitedMs', 'oom_kill', 'cg.oom_kill', 'self.lateMs'],
  ...['psi.some.total', 'psi.some.avg10', 'MemTotal', 'MemAvailable', 'pgscan_kswapd', 'pgscan_direct'],
];

function mayHaveEndedInHarm(trace: Trace, lastMs: number): boolean {
  if (trace.facts || trace.endReason) return trace.endReason === undefined || trace.endReason === 'failed';
  // No log of rows has an end record, so it is judged by its last rows.
  const pressure = new PressureWindow(trace, lastMs);
  return pressure.isStalled || pressure.isShort();
}

export function truthOf(trace: Trace, { harmMs, horizonMs }: Judging): Truth {
  const [firstMs = 0, lastMs = 0] = [trace.timeMs[0], trace.timeMs.at(-1)];
  const [kills, felt] = [kernelKillsOf(trace, horizonMs), freezesOf(trace, harmMs)];
  const otherFreezes = felt?.filter((freeze) => isNotByMemory(trace, freeze)) ?? [];
  const freezes = felt?.filter((freeze) => !otherFreezes.includes(freeze));
  const incidents = incidentsOf(harmsOf(trace, kills, freezes ?? [], harmMs), trace, harmMs, horizonMs);
  const durationMs = Math.max(lastMs, incidents.at(-1)?.endMs ?? 0);
  const periodsWith = (doubts: [number, number][]): Period[] =>
    periodsOf([firstMs, durationMs], incidents, doubts, gapsOf(trace), horizonMs);
  const calmMs = totalMs(periodsWith([]), 'calm');
  // A doubt about time that is not calm anyway is no doubt.
  const matters = (doubts: [number, number][]): boolean =>
    doubts.length > 0 && totalMs(periodsWith(doubts), 'calm') < calmMs;
  const cut: [number, number][] = mayHaveEndedInHarm(trace, lastMs) ? [[lastMs - horizonMs, lastMs]] : [];
  const canaryAbsences = absencesOf(trace);
  const heavy = pairsOf(freezes && canaryAbsences.length === 0 ? [] : heavyStallsOf(trace))
    .filter(([startMs, endMs]) => !wasFelt({ freezes, canaryAbsences }, { startMs, endMs }))
    .map(([startMs, endMs]): [number, number] => [startMs - horizonMs, endMs + horizonMs]);
  return {
    incidents,
    periods: periodsWith([...cut, ...heavy]),
    durationMs,
    horizonMs,
    freezes,
    ...(canaryAbsences.length > 0 && { canaryAbsences }),
    ...(otherFreezes.length > 0 && { otherFreezes }),
    containerKills: kills.reduce((sum, { whose, count }) => sum + (whose === 'container' ? count : 0), 0),
    isCut: matters(cut),
    mayHaveFrozen: matters(heavy),
  };
}

export function frozenMsOf({ freezes }: Truth): number | undefined {
  return freezes?.reduce((sum, { startMs, endMs }) => sum + endMs - startMs, 0);
}

/** Over the runs that had a canary. `null` when none had. */
export function frozenSecondsOf(truths: readonly Truth[]): number | null {
  const known = truths.flatMap((truth) => frozenMsOf(truth) ?? []);
  return known.length === 0 ? null : known.reduce((sum, ms) => sum + Math.round(ms), 0) / 1000;
}

export type TimeByKind = Record<'calmSeconds' | 'approachSeconds' | 'incidentSeconds' | 'unknownSeconds', number>;

export function timeByKind(truths: readonly Truth[]): TimeByKind {
  const secondsOf = (...kinds: Period['kind'][]): number =>
    truths.reduce((sum, { periods }) => sum + Math.round(totalMs(periods, ...kinds)), 0) / 1000;
  return {
    calmSeconds: secondsOf('calm'),
    approachSeconds: secondsOf('approach'),
    incidentSeconds: secondsOf('incident'),
    unknownSeconds: secondsOf('unknown', 'gap'),
  };
}
