import { readFileSync } from 'node:fs';

export interface AddressRange {
  readonly start: number;
  readonly bytes: number;
}

const ANONYMOUS = /^(\w+)-(\w+) rw.p \S+ \S+ 0 +(.*)$/gm;
const OF_FILE = /^(\w+)-(\w+) r(.).p \S+ \S+ \d+ +\/.*?^Anonymous: +(\d+).*?^Swap: +(\d+)/gms;

function rangeOf([, from = '', to = '']: readonly string[]): AddressRange {
  const start = Number.parseInt(from, 16);
  return { start, bytes: Number.parseInt(to, 16) - start };
}

/** Those that can be written. */
export function anonymousMappings(): (AddressRange & { readonly name: string })[] {
  return Array.from(readFileSync('/proc/self/maps', 'latin1').matchAll(ANONYMOUS), (match) => ({
    ...rangeOf(match),
    name: match[3] ?? '',
  }));
}

/** `code` holds only what its file holds, so its pages can be dropped and read again. `data` can be, or has been, written to. */
export function fileMappings(): { code: AddressRange[]; data: AddressRange[] } {
  const [code, data]: [AddressRange[], AddressRange[]] = [[], []];
  for (const match of readFileSync('/proc/self/smaps', 'latin1').matchAll(OF_FILE))
    (match.slice(3).join() === '-,0,0' ? code : data).push(rangeOf(match));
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
