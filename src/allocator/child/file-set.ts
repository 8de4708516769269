import { fdatasyncSync, readSync, writeSync } from 'node:fs';
import { bufferAt, callLibc, hasLibc, mapForReading } from '../../kernel/calls/libc.js';
import { openUnnamedFile } from '../../kernel/calls/unnamed-file.js';
import { systemPageSizeBytes } from '../../kernel/proc/system.js';
import type { FileSetConfig } from '../protocol.js';
import { CHUNK_BYTES, createFill } from './fill.js';

const [MADV_NORMAL, MADV_RANDOM, MADV_DONTNEED] = [0, 1, 4];
/** Dirty pages cannot be dropped, so in a small cgroup few may wait at a time. */
const SYNC_BYTES = 4 * CHUNK_BYTES;

/** Pages that imitate a program's code: real data on disk, which the kernel may drop and then has to read back. */
export class FileSet {
  readonly #fd: number;
  readonly #bytes: number;
  /** Absent without ffi-rs, and then a byte of each page is read through the descriptor. */
  readonly #mapped: Buffer | undefined;
  readonly #pageBytes = systemPageSizeBytes();
  readonly #lastRead = new Uint8Array(1);
  #offset = 0;

  /**
   * Create it inside the cgroup that should be charged for the pages. With `isScattered` each page is read back by itself, so a
   * small file waits for the disk as often as the code of a large program would.
   */
  constructor(
    { directory, bytes }: FileSetConfig,
    private readonly isScattered = false,
  ) {
    this.#fd = openUnnamedFile(directory);
    this.#bytes = bytes;
    const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
    const fill = createFill('random');
    for (let written = 0; written < bytes; ) {
      fill(chunk);
      written += writeSync(this.#fd, chunk, 0, Math.min(chunk.length, bytes - written));
      if (written % SYNC_BYTES === 0 || written === bytes) fdatasyncSync(this.#fd);
    }
    if (hasLibc()) this.#mapped = bufferAt(mapForReading(this.#fd, bytes), bytes);
    this.readNext(bytes);
  }

  /** The pages stay in the cache, as those of a program that has ended. */
  unmap(): void {
    // Under MADV_RANDOM the kernel would not count them as used.
    if (this.isScattered) this.#advise(MADV_NORMAL);
    this.#advise(MADV_DONTNEED);
    if (this.isScattered) this.#advise(MADV_RANDOM);
  }

  /** Reads from each of the next pages, going round the file. */
  readNext(bytes: number): void {
    for (let left = bytes; left > 0; left -= this.#pageBytes) {
      if (this.#mapped) this.#lastRead[0] = this.#mapped[this.#offset] as number;
      else readSync(this.#fd, this.#lastRead, 0, 1, this.#offset);
      this.#offset += this.#pageBytes;
      if (this.#offset >= this.#bytes) this.#offset = 0;
    }
  }

  #advise(advice: number): void {
    if (this.#mapped) callLibc('madvise', this.#mapped, this.#bytes, advice);
  }
}
