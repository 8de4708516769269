import {
  accessSync,
  close,
  constants,
  fchmodSync,
  fchownSync,
  openSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { attempt, causeText, errorCode, errorText, Failure, UsageError } from '../../core/errors.js';
import { switchOption } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import { isSameFile } from '../../kernel/proc/files.js';
import { syncData, writeWhole } from './appender.js';
import { type OutputTarget, outputTargetOf } from './output-target.js';

export const force = switchOption('force', 'Replace an output file that exists');

export interface OpenOutput {
  readonly fd: number;
  /** Of the file that is being written. Absent for a stream. */
  readonly path?: string;
  /** Only what is whole takes the place of an old file. */
  close(isWhole: boolean): Promise<void>;
}

/** An output that the user named. It is checked before the work starts, and created only when there is something to put in it. */
export class OutputFile {
  readonly isStream: boolean;
  readonly isStdout: boolean;
  readonly #label: string;

  /** `others` are the command's inputs and other outputs, which not even -force may replace. */
  constructor(
    flag: string,
    readonly path: string,
    private readonly mayReplace: boolean,
    others: readonly string[] = [],
  ) {
    this.#label = `-${flag} ${quoted(path)}`;
    const target = this.#target();
    this.isStream = target.kind !== 'file';
    this.isStdout = target.kind === 'descriptor' && target.fd === 1;
    if (target.kind !== 'file') return;
    const isTarget = (other: string): boolean =>
      [resolve(path), target.path].includes(resolve(other)) ||
      isSameFile(
        target.existing,
        attempt(() => statSync(other)),
      );
    if (others.some(isTarget))
      throw new UsageError(`${this.#label} is also another file of this command. Choose another name.`);
    this.#requireFree(target.existing);
    try {
      accessSync(`${dirname(target.path)}/.`, constants.W_OK);
    } catch (error) {
      throw this.#cannotCreate(error);
    }
  }

  /** A new file has its name at once, so that a recording outlives a crash. One that replaces another lies beside it until it is whole. */
  open(isPrivate = false): OpenOutput {
    const target = this.#target();
    if (target.kind === 'descriptor') return { fd: target.fd, close: async () => {} };
    const { existing } = target;
    this.#requireFree(existing);
    const path = existing
      ? join(dirname(target.path), `memory-pressure-${process.pid}-${Date.now()}.part`)
      : target.path;
    let fd: number;
    try {
      const flags = target.kind === 'device' ? constants.O_WRONLY | constants.O_NOFOLLOW : 'wx';
      fd = openSync(path, flags, isPrivate || existing ? 0o600 : 0o666);
    } catch (error) {
      throw this.#cannotCreate(error);
    }
    if (existing) {
      attempt(() => fchownSync(fd, existing.uid, existing.gid));
      attempt(() => fchmodSync(fd, existing.mode & (isPrivate ? 0o700 : 0o777)));
    }
    return {
      fd,
      path: target.kind === 'file' ? path : undefined,
      async close(isWhole) {
        await promisify(close)(fd);
        if (isWhole && existing) renameSync(path, target.path);
      },
    };
  }

  /** All of the text, or none of it. */
  async write(text: string, isPrivate = false): Promise<void> {
    const output = this.open(isPrivate);
    try {
      await writeWhole(output.fd, Buffer.from(text));
      await syncData(output.fd);
    } catch (error) {
      await output.close(false).catch(() => {});
      throw this.#cannotWrite(error, output);
    }
    await output.close(true).catch((error) => {
      throw this.#cannotWrite(error, output);
    });
  }

  #target(): OutputTarget {
    try {
      return outputTargetOf(this.path);
    } catch (error) {
      throw new UsageError(`${this.#label} ${errorText(error)}.`);
    }
  }

  #requireFree(existing: Stats | undefined): void {
    if (existing && !this.mayReplace)
      throw new UsageError(`${this.#label} exists. Choose another name, or add -force to replace it.`);
  }

  /** Removes the fragment. */
  #cannotWrite(error: unknown, { path }: OpenOutput): unknown {
    if (path !== undefined) rmSync(path, { force: true });
    if (errorCode(error) === 'EPIPE') return error;
    return new Failure(
      `${this.#label} was not written (${causeText(error)}). Free some space, or choose another place.`,
    );
  }

  #cannotCreate(error: unknown): UsageError {
    return new UsageError(
      `${this.#label} cannot be created (${causeText(error)}). Choose a folder that exists and is writable.`,
    );
  }
}
