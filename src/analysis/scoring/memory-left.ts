import type { Trace } from '../../core/trace.js';
import { KIB, MIB } from '../../core/units.js';
import { inputOf } from '../dataset/inputs.js';
import { indexAt } from '../incidents/spans.js';

const readerAt = (trace: Trace, atMs: number): ((name: string) => number) => {
  const index = Math.max(0, indexAt(trace.timeMs, atMs));
  return (name) => inputOf(trace, name)?.seen[index] ?? Number.NaN;
};

/** Under a cgroup's limit, that is the room below it. */
export function memoryLeftMib(trace: Trace, atMs: number): number {
  const reading = readerAt(trace, atMs);
  const roomMib = Math.max(0, ((100 - reading('cg_pcnt')) * reading('cg.limitBytes')) / 100 / MIB);
  const availableMib = reading('mem_avail') || reading('MemAvailable') / KIB;
  return Number.isNaN(roomMib) || availableMib < roomMib ? availableMib : roomMib;
}

export type LeftAt = (atMs: number) => { memoryMib: number; swapMib: number };

export function leftIn(trace: Trace): LeftAt {
  return (atMs) => ({ memoryMib: memoryLeftMib(trace, atMs), swapMib: readerAt(trace, atMs)('SwapFree') / KIB });
}
