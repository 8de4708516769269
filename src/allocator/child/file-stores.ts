import { ftruncateSync, readSync, writeSync } from 'node:fs';
import { GIB } from '../../core/units.js';
import { openMemoryFile, openUnnamedFile } from '../../kernel/calls/unnamed-file.js';
import { CHUNK_BYTES, type Fill } from './fill.js';
import type { Store } from './store.js';

/** The cache load starts over at this size, which every common filesystem allows. */
const LARGEST_FILE_BYTES = 1024 * GIB;

function chunkedStore(transfer: (chunk: Buffer) => number): Store {
  const chunk = Buffer.alloc(CHUNK_BYTES);
  return {
    grow(bytes, onChunk) {
      for (let left = bytes; left > 0; ) {
        const moved = transfer(chunk.subarray(0, left));
        if (moved === 0) throw new Error('the file took no more data');
        left -= moved;
        onChunk(moved);
      }
    },
  };
}

/** tmpfs: it is counted as cache, but can only go to swap. */
export function shmemStore(fill: Fill): Store {
  const fd = openMemoryFile();
  return chunkedStore((chunk) => {
    fill(chunk);
    return writeSync(fd, chunk);
  });
}

/** Reads a sparse file: that fills the page cache with clean pages, and uses no disk space. */
export function cacheStore(directory: string): Store {
  const fd = openUnnamedFile(directory);
  let position = 0;
  return chunkedStore((chunk) => {
    if (position >= LARGEST_FILE_BYTES) position = 0;
    ftruncateSync(fd, position + chunk.length);
    const moved = readSync(fd, chunk, 0, chunk.length, position);
    position += moved;
    return moved;
  });
}
