import type { Trace } from '../../core/trace.js';
import { daemonKillsOf } from './daemon-kill.js';
import type { Freeze } from './freezes.js';
import { gapsOf } from './gaps.js';
import type { KernelKill } from './kernel-kills.js';
import { indexAt } from './spans.js';

export interface Harm {
  /** `marked` is one that the user named. */
  readonly kind: 'stall' | 'oom-kill' | 'daemon-kill' | 'fuse' | 'marked';
  readonly startMs: number;
  readonly endMs: number;
  /** Several kills can fall between two samples. */
  readonly count: number;
  /** The daemon that killed the load. */
  readonly by?: string;
  /** A kill that may have been a container's own. */
  readonly isInDoubt?: boolean;
}

/** One thing to warn of: a harm, and those that come soon after it. */
export interface Incident {
  readonly harms: Harm[];
  readonly startMs: number;
  endMs: number;
  /** Before `startMs` when it was first seen after a gap. Lead time ends here. */
  readonly earliestMs: number;
  /** It began within the horizon of the one before, so the two are one series. */
  readonly follows: boolean;
}

/** A shorter respite leaves no time for a new warning. */
const RESPITE_MS = 5000;

export function harmsOf(
  trace: Trace,
  kills: readonly KernelKill[],
  freezes: readonly Freeze[],
  harmMs: number,
): Harm[] {
  const moment = (kind: Harm['kind'], atMs: number): Harm => ({ kind, startMs: atMs, endMs: atMs, count: 1 });
  return [
    // A freeze is a harm from when it has lasted the harm time.
    ...freezes.map(({ startMs, endMs }) => ({
      ...moment('stall', Math.min(endMs, Math.round(startMs + harmMs))),
      endMs,
    })),
    ...trace.markedMs.map((atMs) => moment('marked', atMs)),
    ...kills
      .filter(({ whose }) => whose !== 'container')
      .map(({ atMs, count, whose }) => ({ ...moment('oom-kill', atMs), count, isInDoubt: whose === 'in-doubt' })),
    ...daemonKillsOf(trace).map(({ atMs, by }) => ({ ...moment('daemon-kill', atMs), by })),
    ...(trace.endReason === 'fuse' ? [moment('fuse', trace.timeMs.at(-1) ?? 0)] : []),
  ].sort((left, right) => left.startMs - right.startMs);
}

/** What is first seen at the end of a gap may have begun at its start. */
function earliestMsOf({ kind, startMs }: Harm, trace: Trace, harmMs: number): number {
  if (kind === 'marked') return startMs;
  const gaps = gapsOf(trace);
  const edge = indexAt(gaps, startMs - 0.5);
  const [gapStartMs, gapEndMs = -Infinity] = [gaps[edge - (edge & 1)], gaps[edge | 1]];
  // A freeze began a harm time before it counted, and its first slow beat takes up to another to be seen.
  const slackMs = kind === 'stall' ? 2 * harmMs : 0;
  return gapStartMs !== undefined && startMs <= gapEndMs + slackMs ? gapStartMs : startMs;
}

/** An incident takes in the harms of one horizon, so that a long series is several. */
export function incidentsOf(harms: readonly Harm[], trace: Trace, harmMs: number, horizonMs: number): Incident[] {
  const incidents: Incident[] = [];
  for (const harm of harms) {
    const { startMs, endMs } = harm;
    const last = incidents.at(-1);
    if (last && startMs <= Math.max(last.startMs + horizonMs, last.endMs + RESPITE_MS)) {
      last.harms.push(harm);
      last.endMs = Math.max(last.endMs, endMs);
    } else {
      const earliestMs = Math.max(last?.endMs ?? 0, earliestMsOf(harm, trace, harmMs));
      incidents.push({
        harms: [harm],
        startMs,
        endMs,
        earliestMs,
        follows: startMs - (last?.endMs ?? -Infinity) <= horizonMs,
      });
    }
  }
  return incidents;
}
