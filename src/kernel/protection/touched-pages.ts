// Finds the pages of code that a piece of work runs: unmap them all, do the work, and see which came back.
import { closeSync, openSync, readSync } from 'node:fs';
import { endianness } from 'node:os';
import { callLibc } from '../calls/libc.js';
import { systemPageSizeBytes } from '../proc/system.js';
import { type AddressRange, runsOf } from './mappings.js';

const [MADV_NORMAL, MADV_RANDOM, MADV_DONTNEED] = [0, 1, 4];
/** The top bit of a pagemap entry says that the page is present. */
const TOP_BYTE = endianness() === 'LE' ? 7 : 0;

function presentParts(ranges: readonly AddressRange[]): AddressRange[] {
  const pageBytes = systemPageSizeBytes();
  const fd = openSync('/proc/self/pagemap', 'r');
  try {
    return ranges.flatMap((range) => {
      const entries = Buffer.alloc((range.bytes / pageBytes) * 8);
      readSync(fd, entries, 0, entries.length, (range.start / pageBytes) * 8);
      const isPresent = new Uint8Array(entries.length / 8);
      for (let page = 0; page < isPresent.length; page++)
        isPresent[page] = (entries[page * 8 + TOP_BYTE] as number) >> 7;
      return runsOf(range, isPresent, pageBytes);
    });
  } finally {
    closeSync(fd);
  }
}

/** With their neighbours, since a fault maps the 64 KiB around it too. `code` must hold nothing but its files' contents. */
export async function roughlyTouched(
  code: readonly AddressRange[],
  work: () => Promise<void>,
): Promise<AddressRange[]> {
  for (const { start, bytes } of code) callLibc('madvise', start, bytes, MADV_DONTNEED);
  await work();
  return presentParts(code);
}

/** A fault maps nothing beyond its own mapping, and a hint on every other page makes each page a mapping. */
export async function exactlyTouched(
  code: readonly AddressRange[],
  rough: readonly AddressRange[],
  work: () => Promise<void>,
): Promise<AddressRange[]> {
  const pageBytes = systemPageSizeBytes();
  try {
    for (const { start, bytes } of rough)
      for (let offset = 0; offset < bytes; offset += 2 * pageBytes)
        callLibc('madvise', start + offset, pageBytes, MADV_RANDOM);
    return await roughlyTouched(code, work);
  } finally {
    for (const { start, bytes } of code) callLibc('madvise', start, bytes, MADV_NORMAL);
  }
}
