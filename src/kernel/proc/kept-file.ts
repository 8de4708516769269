import { closeSync, constants, openSync, readSync } from 'node:fs';
import { decodeSavedText } from '../../core/encoding.js';
import { MIB } from '../../core/units.js';
import { isKernelFile } from './files.js';

const MAX_FILE_BYTES = 64 * MIB;
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;

/** One descriptor and one buffer, for a file that is read again and again. */
export class KeptFile {
  /** Its length is a multiple of four. */
  bytes: Uint8Array = new Uint8Array(8192);
  /** How much of `bytes` the last read filled. */
  length = 0;
  #fd: number;
  /** A saved copy may be replaced under its name, so it is opened anew for each read. */
  readonly isCopy: boolean;

  constructor(readonly path: string) {
    this.#fd = openSync(path, OPEN_FLAGS);
    this.isCopy = !isKernelFile(path);
  }

  /** Reads from the start until `enoughBytes` have come, which saves the call that would only find the end. */
  read(enoughBytes: number = MAX_FILE_BYTES): void {
    if (this.#fd < 0) throw new Error(`${this.path} has been closed`);
    if (this.isCopy) this.#readCopy();
    else this.#fill(enoughBytes);
  }

  readText(): string {
    this.read();
    return Buffer.from(this.bytes.buffer, 0, this.length).toString('latin1');
  }

  close(): void {
    if (this.#fd >= 0) closeSync(this.#fd);
    this.#fd = -1;
  }

  #fill(enoughBytes: number): void {
    this.length = 0;
    while (this.length < enoughBytes) {
      const count = readSync(this.#fd, this.bytes, this.length, this.bytes.length - this.length, this.length);
      if (count === 0) return;
      this.length += count;
      if (this.length === this.bytes.length) this.#grow();
    }
  }

  /** Leaves the bytes as the kernel would have given them. */
  #readCopy(): void {
    const fd = openSync(this.path, OPEN_FLAGS);
    closeSync(this.#fd);
    this.#fd = fd;
    this.#fill(MAX_FILE_BYTES);
    const clean = Buffer.from(decodeSavedText(this.bytes.subarray(0, this.length)));
    if (clean.length >= this.bytes.length) this.bytes = new Uint8Array(4 * clean.length);
    this.bytes.set(clean);
    this.length = clean.length;
  }

  #grow(): void {
    if (this.length >= MAX_FILE_BYTES) throw new Error(`${this.path} is larger than any kernel file (64 MiB)`);
    const larger = new Uint8Array(this.length * 2);
    larger.set(this.bytes);
    this.bytes = larger;
  }
}

export function readWholeText(path: string): string {
  const file = new KeptFile(path);
  try {
    return file.readText();
  } finally {
    file.close();
  }
}
