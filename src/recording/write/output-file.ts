import { accessSync, closeSync, constants, lstatSync, openSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { attempt, causeText, Failure, UsageError } from '../../core/errors.js';
import { switchOption } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import { isSameFile } from '../../kernel/proc/files.js';

export const force = switchOption('force', 'Replace an output file that exists');

/** A file that the user named for output. It is checked before the work starts, and created only when there is something to put in it. */
export class OutputFile {
  readonly #label: string;

  /** `others` are the command's inputs and other outputs, which not even -force may replace. */
  constructor(
    flag: string,
    readonly path: string,
    private readonly mayReplace: boolean,
    others: readonly string[] = [],
  ) {
    this.#label = `-${flag} ${quoted(path)}`;
    const target = attempt(() => statSync(path));
    if (
      others.some(
        (other) =>
          resolve(other) === resolve(path) ||
          isSameFile(
            target,
            attempt(() => statSync(other)),
          ),
      )
    ) {
      throw new UsageError(`${this.#label} is also another file of this command. Choose another name.`);
    }
    const existing = attempt(() => lstatSync(path));
    if (existing?.isCharacterDevice()) return;
    if (existing && !existing.isFile() && !existing.isSymbolicLink())
      throw new UsageError(`${this.#label} is a folder or a special file. Give a file's name.`);
    if (existing && !mayReplace)
      throw new UsageError(`${this.#label} exists. Choose another name, or add -force to replace it.`);
    try {
      accessSync(`${dirname(path)}/.`, constants.W_OK);
    } catch (error) {
      throw this.#cannotCreate(error);
    }
  }

  /** Never follows a symlink: we often run as root, and the folder may be shared. */
  create(isPrivate = false): number {
    try {
      const existing = attempt(() => lstatSync(this.path));
      if (existing?.isCharacterDevice()) return openSync(this.path, constants.O_WRONLY | constants.O_NOFOLLOW);
      if (existing && this.mayReplace) unlinkSync(this.path);
      return openSync(this.path, 'wx', isPrivate ? 0o600 : 0o666);
    } catch (error) {
      throw this.#cannotCreate(error);
    }
  }

  /** Creates it with all of its text. */
  write(text: string, isPrivate = false): void {
    const fd = this.create(isPrivate);
    try {
      writeFileSync(fd, text);
    } catch (error) {
      throw new Failure(
        `${quoted(this.path)} is incomplete (${causeText(error)}). Free some space, and write it again with -force.`,
      );
    } finally {
      closeSync(fd);
    }
  }

  #cannotCreate(error: unknown): UsageError {
    return new UsageError(
      `${this.#label} cannot be created (${causeText(error)}). Choose a folder that exists and is writable.`,
    );
  }
}
