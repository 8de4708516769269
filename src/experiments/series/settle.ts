import { setTimeout as sleep } from 'node:timers/promises';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { parseEntries } from '../../kernel/proc/entry-cursor.js';
import { readOptional } from '../../kernel/proc/files.js';
import { parsePressure } from '../../kernel/proc/pressure.js';

const LOOK_MS = 500;
const PATIENCE_MS = 15_000;

const stallUs = (resource: string): number =>
  parsePressure(readOptional(`/proc/pressure/${resource}`) ?? '').some?.totalUs ?? Number.NaN;

function swappedPages(): number {
  const { pswpin = 0, pswpout = 0 } = parseEntries(readOptional('/proc/vmstat') ?? '');
  return pswpin + pswpout;
}

/** Counters, and the most that each may grow in a millisecond on a quiet machine. A canary that waits for a CPU would look frozen. */
const SIGNS = [
  { words: 'stalling for memory', read: () => stallUs('memory'), mostPerMs: 20 },
  { words: 'swapping', read: swappedPages, mostPerMs: 0.5 },
  { words: 'short of CPU', read: () => stallUs('cpu'), mostPerMs: 500 },
];

/** Waits for a quiet moment. If none comes in time, gives what the machine was still doing. */
export async function settle(signal: AbortSignal): Promise<string[]> {
  const startMs = monotonicMs();
  for (;;) {
    const [before, fromMs] = [SIGNS.map(({ read }) => read()), monotonicMs()];
    await sleep(LOOK_MS, undefined, { signal });
    const elapsedMs = monotonicMs() - fromMs;
    const busy = SIGNS.filter(
      ({ read, mostPerMs }, index) => read() - (before[index] as number) > mostPerMs * elapsedMs,
    );
    if (busy.length === 0 || monotonicMs() - startMs > PATIENCE_MS) return busy.map(({ words }) => words);
  }
}
