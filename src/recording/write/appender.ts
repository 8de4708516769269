import { fdatasync, write } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { causeText, errorCode } from '../../core/errors.js';
import { MIB } from '../../core/units.js';

const SYNC_INTERVAL_MS = 1000;
const FULL_PIPE_PAUSE_MS = 5;
/** Some 20 minutes of samples. */
export const MAX_WAITING_BYTES = 4 * MIB;

export async function writeWhole(fd: number, bytes: Buffer): Promise<void> {
  for (let offset = 0; offset < bytes.length; ) {
    try {
      offset += (await promisify(write)(fd, bytes, offset)).bytesWritten;
    } catch (error) {
      // A pipe that we were handed may not block.
      if (errorCode(error) !== 'EAGAIN') throw error;
      await sleep(FULL_PIPE_PAUSE_MS);
    }
  }
}

export async function syncData(fd: number): Promise<void> {
  await promisify(fdatasync)(fd).catch((error) => {
    // A stream has nothing to sync.
    if (!['EINVAL', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
  });
}

/** Appends text and syncs it about once a second, all on libuv's pool, so that a slow disk never delays a sample. */
export class Appender {
  #waiting = '';
  #writing: Promise<void> | undefined;
  #syncedAtMs = -Infinity;
  #hasFailed = false;
  #hasGap = false;

  constructor(
    private readonly fd: number,
    private readonly note: (text: string) => void,
  ) {}

  /** Text that later lines depend on is never dropped. */
  append(text: string, isEssential: boolean): void {
    if (this.#hasFailed) return;
    if (this.#waiting.length > MAX_WAITING_BYTES && !isEssential) {
      this.#hasGap = true;
      this.note('the disk has fallen far behind, so the recording has a gap. Record to a faster disk');
      return;
    }
    this.#waiting += text;
    this.#writing ??= this.#writeAll();
  }

  /** Gives whether all that was appended is on disk. */
  async flush(): Promise<boolean> {
    await this.#writing;
    await this.#sync().catch(this.#fail);
    return !this.#hasFailed && !this.#hasGap;
  }

  async #writeAll(): Promise<void> {
    try {
      do {
        const bytes = Buffer.from(this.#waiting);
        this.#waiting = '';
        await writeWhole(this.fd, bytes);
        if (performance.now() - this.#syncedAtMs >= SYNC_INTERVAL_MS) await this.#sync();
      } while (this.#waiting !== '');
    } catch (error) {
      this.#fail(error);
    }
    this.#writing = undefined;
  }

  async #sync(): Promise<void> {
    this.#syncedAtMs = performance.now();
    await syncData(this.fd);
  }

  readonly #fail = (error: unknown): void => {
    if (!this.#hasFailed)
      this.note(
        `the recording stops here (${causeText(error)}), and the run goes on. What was written still opens; free some space for the next`,
      );
    this.#hasFailed = true;
    this.#waiting = '';
  };
}
