// Cuts a run into its kinds of time.
import type { Incident } from './incidents.js';
import { extendSpans, pairsOf, type Spans } from './spans.js';

/** A gap is unknown time in which the detectors, too, saw nothing. `incident` includes the recovery. */
export type TimeKind = 'calm' | 'approach' | 'incident' | 'unknown' | 'gap';

export interface Period {
  readonly kind: TimeKind;
  readonly startMs: number;
  readonly endMs: number;
  /** In an approach: when its incident may have begun. */
  readonly incidentMs?: number;
}

type Pair = readonly [startMs: number, endMs: number];

function united(kind: TimeKind, pairs: readonly Pair[]): Period[] {
  const spans: number[] = [];
  for (const [startMs, endMs] of pairs.toSorted(([left], [right]) => left - right)) extendSpans(spans, startMs, endMs);
  return pairsOf(spans).map(([startMs, endMs]) => ({ kind, startMs, endMs }));
}

/** Both are in order. What lies outside `base` is dropped. */
function overlay(base: readonly Period[], top: readonly Period[]): Period[] {
  const result: Period[] = [];
  let next = 0;
  for (const under of base) {
    for (let atMs = under.startMs; atMs < under.endMs; ) {
      while ((top[next]?.endMs ?? Infinity) <= atMs) next++;
      const over = top[next];
      const isCovered = over !== undefined && over.startMs <= atMs;
      const endMs = Math.min(under.endMs, isCovered ? over.endMs : (over?.startMs ?? Infinity));
      const shown = isCovered ? over : under;
      const last = result.at(-1);
      const joins = last?.kind === shown.kind && last.incidentMs === shown.incidentMs;
      result.push({ ...shown, startMs: joins ? (result.pop() as Period).startMs : atMs, endMs });
      atMs = endMs;
    }
  }
  return result;
}

/** `doubts` are the times that may have been calm, or may have been an approach or an incident. */
export function periodsOf(
  [startMs, endMs]: Pair,
  incidents: readonly Incident[],
  doubts: readonly Pair[],
  gaps: Spans,
  horizonMs: number,
): Period[] {
  const approaches = incidents.map(
    (incident, index): Period => ({
      kind: 'approach',
      startMs: Math.max(incident.startMs - horizonMs, incidents[index - 1]?.endMs ?? -Infinity),
      endMs: incident.earliestMs,
      incidentMs: incident.earliestMs,
    }),
  );
  const layers = [
    united('unknown', [...doubts, ...incidents.map(({ earliestMs }): Pair => [earliestMs - horizonMs, earliestMs])]),
    united(
      'incident',
      incidents.map((incident) => [incident.earliestMs, incident.endMs + horizonMs]),
    ),
    approaches.filter((approach) => approach.startMs < approach.endMs),
    united('gap', pairsOf(gaps)),
  ];
  return layers.reduce(overlay, [{ kind: 'calm', startMs, endMs }]);
}

export function totalMs(periods: readonly Period[], ...kinds: TimeKind[]): number {
  return periods.reduce((sum, { kind, startMs, endMs }) => sum + (kinds.includes(kind) ? endMs - startMs : 0), 0);
}
