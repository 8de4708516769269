import { readFileSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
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

export const V8_PAGE_BYTES = 256 * 1024;
const ANONYMOUS = /^(\w+)-(\w+) rw(.)p \S+ \S+ 0 +(.*)$/gm;
const OF_FILE = /^(\w+)-(\w+) r(.).p (\w+) \S+ \d+ +(\/[^\n]*).*?^Anonymous: +(\d+).*?^Swap: +(\d+)/gms;

function rangeOf([, from = '', to = '']: readonly string[]): AddressRange {
  const start = Number.parseInt(from, 16);
  return { start, bytes: Number.parseInt(to, 16) - start };
}

/** Those that can be written. `isV8s` errs toward yes: each page of V8's heap is aligned to its size, or holds code. */
export function anonymousMappings(): (AddressRange & { readonly name: string; readonly isV8s: boolean })[] {
  return Array.from(readFileSync('/proc/self/maps', 'latin1').matchAll(ANONYMOUS), (match) => ({
    ...rangeOf(match),
    name: match[4] ?? '',
    isV8s: match[3] === 'x' || rangeOf(match).start % V8_PAGE_BYTES === 0,
  }));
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

/** ulimit -l. It binds mlock and io_uring apart, and neither with CAP_IPC_LOCK. */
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
