import type { Trace } from '../../core/trace.js';

/** A file that was cut short is also a copy of the whole one. */
function isCopy(part: Trace, whole: Trace): boolean {
  const count = part.timeMs.length;
  if (count < whole.timeMs.length && (part.endReason !== undefined || count === 0)) return false;
  if (part.endReason !== undefined && part.endReason !== whole.endReason) return false;
  return (
    JSON.stringify([part.facts?.machine, part.facts?.cgroup]) ===
      JSON.stringify([whole.facts?.machine, whole.facts?.cgroup]) &&
    part.timeMs.every((atMs, index) => atMs === whole.timeMs[index] && part.checksums[index] === whole.checksums[index])
  );
}

export function byName(left: Trace, right: Trace): number {
  return left.name < right.name ? -1 : Number(left.name > right.name);
}

/** Keeps one trace of each run, in the order given. It takes over what was marked in its copies. */
export function withoutCopies(traces: readonly Trace[], onCopy: (copy: Trace, kept: Trace) => void): Trace[] {
  const copiesOfKept = new Map<Trace, Trace[]>();
  const fullestFirst = traces.toSorted(
    (left, right) =>
      right.timeMs.length - left.timeMs.length ||
      Number(!left.endReason) - Number(!right.endReason) ||
      byName(left, right),
  );
  for (const trace of fullestFirst) {
    const kept = [...copiesOfKept.keys()].find((other) => isCopy(trace, other));
    if (kept) onCopy(trace, kept);
    copiesOfKept.set(kept ?? trace, [...(copiesOfKept.get(kept ?? trace) ?? []), trace]);
  }
  return traces.flatMap((trace) => {
    const copies = copiesOfKept.get(trace);
    if (!copies) return [];
    const loggedKills = copies.find((copy) => copy.loggedKills?.length)?.loggedKills;
    const markedMs = [...new Set(copies.flatMap((copy) => copy.markedMs))];
    return [
      { ...trace, markedMs, loggedKills, isHarmless: markedMs.length === 0 && copies.some((copy) => copy.isHarmless) },
    ];
  });
}
