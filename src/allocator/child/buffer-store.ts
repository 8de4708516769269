import { errorCode } from '../../core/errors.js';
import { GIB } from '../../core/units.js';
import { bufferAt, callLibc, callLibcWide, hasLibc } from '../../kernel/libc.js';
import { systemPageSizeBytes } from '../../kernel/system.js';
import { CHUNK_BYTES, type Fill } from './fill.js';
import type { Store } from './store.js';

/** Below the limit on a Buffer's length, and small enough for heuristic overcommit to let it through. */
const SEGMENT_BYTES = GIB / 4;
const PROT_READ_WRITE = 3;
const MAP_PRIVATE_ANONYMOUS = 0x22;
const MADV_HUGEPAGE = 14;
const MADV_POPULATE_WRITE = 23;
const PAGES_PER_TOUCH = 256;

interface Segment {
  readonly buffer: Buffer;
  /** Absent for a plain Buffer. */
  readonly mapping?: { readonly address: number; readonly lengthBytes: number };
}

/** Anonymous memory in Buffers. They lie over our own mappings where ffi-rs loads, which is faster. */
export class BufferStore implements Store {
  #segments: Segment[] = [];
  #canPopulate = hasLibc();
  readonly #pageBytes = systemPageSizeBytes();
  readonly #cursor = { segment: 0, offset: 0 };

  constructor(
    private readonly fill: Fill,
    private readonly hugePages: boolean,
  ) {}

  grow(bytes: number, onChunk: (bytes: number) => void): void {
    for (let left = bytes; left > 0; left -= SEGMENT_BYTES) {
      const segment = this.#reserve(Math.min(left, SEGMENT_BYTES));
      this.#segments.push(segment);
      for (let offset = 0; offset < segment.buffer.length; offset += CHUNK_BYTES) {
        const chunk = segment.buffer.subarray(offset, offset + CHUNK_BYTES);
        // A huge page comes whole with its first fault, so populating it would only add a call.
        if (this.#canPopulate && !this.hugePages) this.#populate(chunk);
        this.fill(chunk);
        onChunk(chunk.length);
      }
    }
  }

  /** Writes to the next few pages, going round all that is held. False when nothing is. */
  touchSome(): boolean {
    const cursor = this.#cursor;
    const buffer = this.#segments[cursor.segment]?.buffer;
    if (!buffer) return false;
    const end = Math.min(buffer.length, cursor.offset + PAGES_PER_TOUCH * this.#pageBytes);
    for (; cursor.offset < end; cursor.offset += this.#pageBytes) {
      buffer[cursor.offset] = ((buffer[cursor.offset] as number) % 255) + 1;
    }
    if (end === buffer.length)
      Object.assign(cursor, { segment: (cursor.segment + 1) % this.#segments.length, offset: 0 });
    return true;
  }

  touchAll(): void {
    while (this.touchSome() && this.#cursor.segment + this.#cursor.offset > 0);
  }

  release(): void {
    for (const { mapping } of this.#segments.splice(0))
      if (mapping) callLibc('munmap', mapping.address, mapping.lengthBytes);
    Object.assign(this.#cursor, { segment: 0, offset: 0 });
    if (!hasLibc()) globalThis.gc?.();
  }

  #reserve(bytes: number): Segment {
    if (!hasLibc()) return { buffer: Buffer.allocUnsafeSlow(bytes) };
    const lengthBytes = bytes + (this.hugePages ? CHUNK_BYTES : 0);
    const address = callLibcWide('mmap', 0, lengthBytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
    const start = this.hugePages ? Math.ceil(address / CHUNK_BYTES) * CHUNK_BYTES : address;
    if (this.hugePages) callLibc('madvise', start, bytes, MADV_HUGEPAGE);
    return { buffer: bufferAt(start, bytes), mapping: { address, lengthBytes } };
  }

  /** One call in place of a fault for each page. Whatever it leaves out, the fill faults in. */
  #populate(chunk: Buffer): void {
    try {
      callLibc('madvise', chunk, chunk.length, MADV_POPULATE_WRITE);
    } catch (error) {
      // Before Linux 5.14.
      if (errorCode(error) === 'EINVAL') this.#canPopulate = false;
    }
  }
}
