// A page of a file that one process has locked stays in memory for all. So a child, which has a ulimit -l of its own,
// can hold the monitor's code, and leave the monitor's limit to memory that only the monitor can lock.
import { closeSync, fstatSync, openSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { callLibc, mapForReading } from '../calls/libc.js';
import type { AddressRange, CodeMapping } from './mappings.js';

/** Byte ranges of files, by path. */
export type FileParts = Record<string, [offset: number, bytes: number][]>;

export function filePartsOf(ranges: readonly AddressRange[], code: readonly CodeMapping[]): FileParts {
  const parts: FileParts = {};
  for (const { start, bytes } of ranges) {
    const mapping = code.find((candidate) => start >= candidate.start && start < candidate.start + candidate.bytes);
    if (!mapping) continue;
    parts[mapping.path] ??= [];
    parts[mapping.path]?.push([mapping.offset + start - mapping.start, bytes]);
  }
  return parts;
}

/** Maps and mlocks these ranges for the life of this process. */
export function lockFileParts(parts: FileParts): void {
  for (const [path, ranges] of Object.entries(parts)) {
    const fd = attempt(() => openSync(path, 'r'));
    if (fd === undefined) continue;
    const address = attempt(() => mapForReading(fd, fstatSync(fd).size));
    closeSync(fd);
    if (address !== undefined)
      for (const [offset, bytes] of ranges) attempt(() => callLibc('mlock', address + offset, bytes));
  }
}
