import { randomFillSync } from 'node:crypto';
import { MIB } from '../../core/units.js';
import { systemPageSizeBytes } from '../../kernel/proc/system.js';
import type { AllocatorConfig } from '../protocol.js';

/** Progress is published after each chunk, so alloctd is at most this far behind. It is also one huge page. */
export const CHUNK_BYTES = 2 * MIB;

export type Fill = (chunk: Buffer) => void;

/** Non-zero, because the kernel stores or swaps a page of zeros for nothing. */
function byteFill(): Fill {
  const pageBytes = systemPageSizeBytes();
  let seed = (Math.random() * 2 ** 31) | 1;
  return (chunk) => {
    let state = seed;
    for (let offset = 0; offset < chunk.length; offset += pageBytes) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      chunk[offset] = state & 255 || 1;
    }
    seed = state;
  };
}

/** Pages are compressed one by one, so copies from a moving place in one random pool are incompressible. */
function randomFill(randomShare: number): Fill {
  const pool = randomFillSync(Buffer.allocUnsafeSlow(2 * CHUNK_BYTES));
  const pageBytes = systemPageSizeBytes();
  for (let page = 0; page < pool.length; page += pageBytes)
    pool.fill(1, page + Math.ceil(pageBytes * randomShare), page + pageBytes);
  return (chunk) => {
    pool.copy(chunk, 0, Math.floor(Math.random() * CHUNK_BYTES));
  };
}

export function createFill(kind: AllocatorConfig['fill']): Fill {
  return kind === 'byte' ? byteFill() : randomFill(kind === 'mixed' ? 1 / 3 : 1);
}
