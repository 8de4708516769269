import { close, fstatSync, open } from 'node:fs';
import { lstat, mkdir, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { constants, createGzip } from 'node:zlib';
import { isSameFile } from '../../kernel/proc/files.js';
import { MAX_WAITING_BYTES, syncData, writeWhole } from './appender.js';
import type { LineSink } from './recording-lines.js';

export class FileRemoved extends Error {}

/** A gzip file that can be unpacked up to its last flush, however it is cut off. All its work is on libuv's pool. */
export class PackedFile implements LineSink {
  bytes = 0;
  /** Nothing is written after it. */
  failure: unknown;
  readonly #gzip = createGzip({ flush: constants.Z_SYNC_FLUSH });
  readonly #packed: Buffer[] = [];
  #waiting = '';
  #fd: number | undefined;
  #work: Promise<void> = Promise.resolve();
  #isFlushDue = false;

  /** Never replaces a file, or follows a symlink. Without a path it only rehearses. It is created once the folder is ready. */
  constructor(
    private readonly path: string | undefined,
    isPrivate = false,
    folderReady?: Promise<void>,
  ) {
    this.#gzip.on('data', (chunk: Buffer) => this.#packed.push(chunk)).on('error', () => {});
    this.#then(async () => {
      await (folderReady ?? mkdir(dirname(path ?? '/'), { mode: 0o700 }).catch(() => {}));
      this.#fd = await promisify(open)(path ?? '/dev/null', path ? 'wx' : 'w', isPrivate ? 0o600 : 0o644);
    });
  }

  /** While the disk hangs, samples are dropped, which leaves a gap. */
  append(text: string, isEssential: boolean): void {
    if (isEssential || this.#waiting.length < MAX_WAITING_BYTES) this.#waiting += text;
  }

  /** It never rejects. */
  flush(): Promise<void> {
    if (this.#isFlushDue || this.#waiting === '') return this.#work;
    this.#isFlushDue = true;
    this.#then(async () => {
      const text = this.#waiting;
      [this.#waiting, this.#isFlushDue] = ['', false];
      await new Promise((resolve) => this.#gzip.write(text, resolve));
      await this.#writePacked();
    });
    return this.#work;
  }

  /** A file that took nothing whole is removed. */
  async close(): Promise<void> {
    this.#then(async () => {
      await new Promise((resolve) => this.#gzip.end(this.#waiting).on('close', resolve));
      await this.#writePacked();
    });
    await this.#work;
    this.#gzip.destroy();
    if (this.#fd === undefined) return;
    const isInPlace = await this.#isInPlace();
    await promisify(close)(this.#fd).catch(() => {});
    if (this.path && this.bytes === 0 && isInPlace) await unlink(this.path).catch(() => {});
  }

  #then(step: () => Promise<void>): void {
    this.#work = this.#work
      .then(() => (this.failure ? undefined : step()))
      .catch((error) => {
        this.failure = error;
      });
  }

  async #writePacked(): Promise<void> {
    const bytes = Buffer.concat(this.#packed.splice(0));
    await writeWhole(this.#fd as number, bytes);
    this.bytes += bytes.length;
    await syncData(this.#fd as number);
    if (!(await this.#isInPlace())) throw new FileRemoved();
  }

  async #isInPlace(): Promise<boolean> {
    const named = await lstat(this.path ?? '/dev/null').catch(() => undefined);
    return isSameFile(named, fstatSync(this.#fd as number));
  }
}
