import { attempt, errorCode } from '../../core/errors.js';
import { MIB } from '../../core/units.js';
import {
  bufferAt,
  callLibc,
  callLibcOffThread,
  callLibcWide,
  hasLibc,
  MAP_PRIVATE_ANONYMOUS,
  PROT_READ_WRITE,
} from '../../kernel/calls/libc.js';
import { systemPageSizeBytes } from '../../kernel/proc/system.js';
import { CHUNK_BYTES, type Fill } from './fill.js';
import { createRoomGauge } from './room.js';
import type { Store } from './store.js';

/** Small enough for heuristic overcommit to let it through. */
const SEGMENT_BYTES = 256 * MIB;
/** ffi-rs takes a Buffer's length in 32 bits. */
const LARGEST_BUFFER_BYTES = 1024 * MIB;
const MADV_HUGEPAGE = 14;
const MADV_POPULATE_WRITE = 23;
const PAGES_PER_TOUCH = 256;
/** The size of libuv's pool. */
const LANES = 4;
/** Parallel fills (lanes) run ahead of alloctd and change how a stall looks, so they are used only while this much is available. */
const LANE_MARGIN_BYTES = 1024 * MIB;

interface Segment {
  readonly buffer: Buffer;
  /** Absent for a plain Buffer. */
  readonly mapping?: { readonly address: number; readonly lengthBytes: number };
}

/** Anonymous memory in Buffers. They lie over our own mappings where ffi-rs loads, which is faster. */
export class BufferStore implements Store {
  readonly #segments: Segment[] = [];
  #canPopulate = hasLibc();
  readonly #roomBytes = createRoomGauge();
  readonly #pageBytes = systemPageSizeBytes();
  readonly #cursor = { segment: 0, offset: 0 };

  constructor(
    private readonly fill: Fill,
    private readonly hugePages: boolean,
  ) {}

  async grow(bytes: number, onChunk: (bytes: number) => void): Promise<void> {
    const rest = { bytes };
    // Each new mapping makes the lanes wait for each other, so theirs are as large as the room allows.
    const laneSegmentBytes = (): number => {
      const segments = this.#canPopulate ? Math.floor((this.#roomBytes() - LANE_MARGIN_BYTES) / SEGMENT_BYTES) : 0;
      return Math.min(segments * SEGMENT_BYTES, LARGEST_BUFFER_BYTES);
    };
    if (bytes > LANES * CHUNK_BYTES) {
      // Huge pages come so fast that they need longer strides.
      const strideBytes = this.hugePages ? 8 * CHUNK_BYTES : CHUNK_BYTES;
      await this.#fillInLanes(this.#reserveInParts(rest, strideBytes, laneSegmentBytes), onChunk);
    }
    this.#fillInOrder(
      this.#reserveInParts(rest, CHUNK_BYTES, () => SEGMENT_BYTES),
      onChunk,
    );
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

  /** Reserves a segment at a time and takes it off `rest`, until none is left or `segmentBytes` allows no more. */
  *#reserveInParts(rest: { bytes: number }, partBytes: number, segmentBytes: () => number): Generator<Buffer> {
    while (rest.bytes > 0) {
      const bytes = Math.min(rest.bytes, segmentBytes());
      if (bytes <= 0) return;
      const segment = this.#reserve(bytes);
      this.#segments.push(segment);
      rest.bytes -= segment.buffer.length;
      yield* partsOf(segment.buffer, partBytes);
    }
  }

  #reserve(bytes: number): Segment {
    if (!hasLibc()) return { buffer: Buffer.allocUnsafeSlow(bytes) };
    const lengthBytes = bytes + (this.hugePages ? CHUNK_BYTES : 0);
    const address = callLibcWide('mmap', 0, lengthBytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
    const start = this.hugePages ? Math.ceil(address / CHUNK_BYTES) * CHUNK_BYTES : address;
    // A kernel without huge pages refuses, and then small ones do.
    if (this.hugePages) attempt(() => callLibc('madvise', start, bytes, MADV_HUGEPAGE));
    return { buffer: bufferAt(start, bytes), mapping: { address, lengthBytes } };
  }

  /** Populating is one call in place of a fault for each page. Whatever it leaves out, the fill faults in. */
  #fillInOrder(chunks: Iterable<Buffer>, onChunk: (bytes: number) => void): void {
    for (const chunk of chunks) {
      try {
        if (this.#canPopulate) callLibc('madvise', chunk, chunk.length, MADV_POPULATE_WRITE);
      } catch (error) {
        this.#onPopulateError(error);
      }
      this.fill(chunk);
      onChunk(chunk.length);
    }
  }

  /** The kernel clears pages on several cores at once. */
  async #fillInLanes(strides: Iterator<Buffer>, onChunk: (bytes: number) => void): Promise<void> {
    const populateNext = async (): Promise<Buffer | undefined> => {
      const stride: Buffer | undefined = strides.next().value;
      if (stride)
        await callLibcOffThread('madvise', stride, stride.length, MADV_POPULATE_WRITE).catch(this.#onPopulateError);
      return stride;
    };
    const lane = async (): Promise<void> => {
      for (let stride = await populateNext(); stride; ) {
        const next = populateNext();
        for (const chunk of partsOf(stride, CHUNK_BYTES)) this.fill(chunk);
        onChunk(stride.length);
        stride = await next;
      }
    };
    await Promise.all(Array.from({ length: LANES }, lane));
  }

  readonly #onPopulateError = (error: unknown): void => {
    // Before Linux 5.14.
    if (errorCode(error) === 'EINVAL') this.#canPopulate = false;
  };
}

function* partsOf(buffer: Buffer, partBytes: number): Generator<Buffer> {
  for (let offset = 0; offset < buffer.length; offset += partBytes) yield buffer.subarray(offset, offset + partBytes);
}
