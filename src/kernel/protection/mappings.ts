import { readFileSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { KIB, MIB } from '../../core/units.js';
import { callLibc } from '../calls/libc.js';
import { systemPageSizeBytes } from '../proc/system.js';

export interface AddressRange {
  readonly start: number;
  readonly bytes: number;
}

export interface CodeMapping extends AddressRange {
  readonly path: string;
  readonly offset: number;
}

export const V8_PAGE_BYTES = 256 * KIB;
/** glibc reserves an aligned block of this size for each thread's heap, and uses its start. */
const ARENA_BYTES = 64 * MIB;
const THREAD_STACK_BYTES = 8 * MIB;
/** With the end of a reserve that follows it. */
const ANONYMOUS = /^(\w+)-(\w+) rw(.)p \S+ \S+ 0 +(.*)(?:\n\2-(\w+) ---p)?/gm;
const OF_FILE = /^(\w+)-(\w+) r(.).p (\w+) \S+ \d+ +(\/[^\n]*).*?^Anonymous: +(\d+).*?^Swap: +(\d+)/gms;

function rangeOf([, from = '', to = '']: readonly string[]): AddressRange {
  const start = Number.parseInt(from, 16);
  return { start, bytes: Number.parseInt(to, 16) - start };
}

export interface AnonymousMapping extends AddressRange {
  readonly name: string;
  /** `native` is sure to hold no page of V8's, and so may be locked. */
  readonly use: 'jit' | 'heap' | 'native' | 'unknown';
}

/** Each page of V8's heap is aligned to its size. The kernel merges neighbours, so a mapping's start alone does not tell. */
function useOf(
  { start, bytes }: AddressRange,
  name: string,
  isExecutable: boolean,
  reservedUpTo: number,
): AnonymousMapping['use'] {
  const isArena = start % ARENA_BYTES === 0 && reservedUpTo >= start + ARENA_BYTES && bytes < ARENA_BYTES;
  if (isExecutable) return 'jit';
  if (name === '[heap]' || isArena) return 'native';
  if (start % V8_PAGE_BYTES === 0) return 'heap';
  const holdsV8Page = Math.ceil(start / V8_PAGE_BYTES) * V8_PAGE_BYTES + V8_PAGE_BYTES <= start + bytes;
  return !holdsV8Page || bytes === THREAD_STACK_BYTES ? 'native' : 'unknown';
}

/** Those that can be written. */
export function anonymousMappings(): AnonymousMapping[] {
  return Array.from(readFileSync('/proc/self/maps', 'latin1').matchAll(ANONYMOUS), (match) => {
    const [range, name] = [rangeOf(match), match[4] ?? ''];
    return { ...range, name, use: useOf(range, name, match[3] === 'x', Number.parseInt(match[5] ?? '0', 16)) };
  });
}

/** `code` holds only what its file holds, so its pages can be dropped and read again. `data` can be, or has been, written to. */
export function fileMappings(): { code: CodeMapping[]; data: AddressRange[] } {
  const [code, data]: [CodeMapping[], AddressRange[]] = [[], []];
  for (const match of readFileSync('/proc/self/smaps', 'utf8').matchAll(OF_FILE)) {
    const [, , , write, offset = '', path = '', anonymousKb, swapKb] = match;
    if (write === '-' && anonymousKb === '0' && swapKb === '0')
      code.push({ ...rangeOf(match), path, offset: Number.parseInt(offset, 16) });
    else data.push(rangeOf(match));
  }
  return { code, data };
}

/** ulimit -l. mlock and io_uring may each use this much, and CAP_IPC_LOCK lifts both limits. */
export function lockLimitBytes(): number {
  return Number(/^Max locked memory +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);
}

export function totalBytes(ranges: readonly AddressRange[]): number {
  return ranges.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The runs of pages in a range for which `flags` holds a 1. */
export function runsOf({ start }: AddressRange, flags: Uint8Array, pageBytes: number): AddressRange[] {
  const runs: AddressRange[] = [];
  for (let first = flags.indexOf(1); first >= 0; ) {
    const absent = flags.indexOf(0, first);
    const end = absent < 0 ? flags.length : absent;
    runs.push({ start: start + first * pageBytes, bytes: (end - first) * pageBytes });
    first = flags.indexOf(1, end);
  }
  return runs;
}

export function residentParts(range: AddressRange): AddressRange[] {
  const pageBytes = systemPageSizeBytes();
  const residency = Buffer.alloc(range.bytes / pageBytes);
  // It fails for a mapping that has just gone.
  attempt(() => callLibc('mincore', range.start, range.bytes, residency));
  return runsOf(range, residency, pageBytes);
}
