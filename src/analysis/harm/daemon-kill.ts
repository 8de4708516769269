// Whether a load that was killed from outside was killed for lack of memory, and not by a person.
import type { Trace } from '../../core/trace.js';

const LAST_MS = 10_000;
/** nohang takes no threshold above a half. */
const SHORT_SHARE_WITH_DAEMON = 0.5;
/** The daemons' usual 10 %, and what a load takes between two samples. */
const SHORT_SHARE = 0.15;
const STALLED_SHARE = 0.1;

function wasMemoryShort({ timeMs, series }: Trace, shortShare: number): boolean {
  const endMs = timeMs.at(-1) ?? 0;
  const first = timeMs.findIndex((atMs) => atMs >= endMs - LAST_MS);
  const lastOf = (name: string): Float64Array =>
    series
      .get(name)
      ?.subarray(first)
      .filter((value) => !Number.isNaN(value)) ?? new Float64Array();
  const [totalKb = 0] = lastOf('MemTotal');
  const stallUs = lastOf('psi.some.total');
  const stalledMs = ((stallUs.at(-1) ?? 0) - (stallUs[0] ?? 0)) / 1000;
  return lastOf('MemAvailable').some((kb) => kb <= shortShare * totalKb) || stalledMs >= STALLED_SHARE * LAST_MS;
}

/** The killer in words, or undefined when the run did not end in such a kill. */
export function daemonThatKilled(trace: Trace): string | undefined {
  if (!trace.outsideKill) return undefined;
  const { daemons, isConfirmed } = trace.outsideKill;
  const names = daemons.join(' or ');
  if (isConfirmed) return names;
  if (names !== '') return wasMemoryShort(trace, SHORT_SHARE_WITH_DAEMON) ? `probably ${names}` : undefined;
  // A command may have stopped itself.
  return trace.endReason === 'killed' && wasMemoryShort(trace, SHORT_SHARE) ? 'probably an OOM daemon' : undefined;
}
