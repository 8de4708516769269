import { closeSync, ftruncateSync, readSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { isInMemory } from '../proc/files.js';
import { systemPageSizeBytes } from '../proc/system.js';
import { callLibc, mapForReading } from './libc.js';
import { openUnnamedFile } from './unnamed-file.js';

function isFirstPageCached(fd: number): boolean {
  const address = mapForReading(fd, 1);
  try {
    const residency = Buffer.alloc(1);
    callLibc('mincore', address, 1, residency);
    return residency[0] === 1;
  } finally {
    callLibc('munmap', address, 1);
  }
}

/**
 * Whether reading a file there fills the page cache. Found by trying: an overlay hides that it lies on tmpfs, and ZFS
 * has a cache of its own. Throws when the folder cannot be written.
 */
export function fillsPageCache(directory: string): boolean {
  const fd = openUnnamedFile(directory);
  try {
    if (isInMemory(directory)) return false;
    const page = Buffer.alloc(systemPageSizeBytes());
    ftruncateSync(fd, page.length);
    readSync(fd, page, 0, page.length, 0);
    // Without ffi-rs, the filesystem's type is all that is known.
    return attempt(() => isFirstPageCached(fd)) ?? true;
  } finally {
    closeSync(fd);
  }
}
