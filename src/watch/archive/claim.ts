import { accessSync, chmodSync, closeSync, constants, fstatSync, lstatSync, mkdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { attempt, causeText, errorCode, UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { type FolderLock, lockFolder } from '../../kernel/calls/folder-lock.js';
import { isInMemory, isSameFile } from '../../kernel/proc/files.js';
import { NAMES_FOLDER } from '../../recording/watch-folder.js';

export interface ClaimedFolder {
  readonly directory: string;
  /** Makes and locks it again if it has been removed or replaced. A UsageError means that it is no longer ours. */
  renew(): Promise<void>;
}

/** Gives the open folder. */
function checked(directory: string, { fd }: FolderLock): number {
  const label = `-out ${quoted(directory)}`;
  if (fd === undefined)
    throw new UsageError(`another watch is recording to ${label}. End it, or choose another folder.`);
  const names = attempt(() => lstatSync(join(directory, NAMES_FOLDER)));
  if (names && !(names.isDirectory() && names.uid === process.geteuid?.() && (names.mode & 0o077) === 0))
    throw new UsageError(
      `${label} has a ${NAMES_FOLDER} that other users can read or change. Fix that with chown and chmod 700, or choose another folder.`,
    );
  return fd;
}

/** Makes the folder, and keeps any other watch out of it. */
export function claimFolder(directory: string, note: (text: string) => void): ClaimedFolder {
  const label = `-out ${quoted(directory)}`;
  let lock: FolderLock;
  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
    lock = lockFolder(directory);
  } catch (error) {
    const cause = errorCode(error) === 'EEXIST' ? 'it is a file' : causeText(error);
    throw new UsageError(`${label} cannot be written (${cause}). Choose a folder that you may write to.`);
  }
  let fd = checked(directory, lock);
  if (lock.state === 'unsupported')
    note(`warning: ${label} cannot be locked, so take care to run only one watch on it`);
  if (isInMemory(directory)) note(`warning: ${label} is in memory, so a reset loses it. Choose a folder on a disk`);
  async function renew(): Promise<void> {
    const [present, held] = [await stat(directory).catch(() => undefined), fstatSync(fd)];
    if (isSameFile(present, held)) return;
    // A folder that was private stays so.
    if (mkdirSync(directory, { recursive: true })) chmodSync(directory, held.mode & 0o777);
    const earlierFd = fd;
    fd = checked(directory, lockFolder(directory));
    closeSync(earlierFd);
  }
  // Two at once would each take the other for a second watch.
  let last = Promise.resolve();
  return {
    directory,
    renew() {
      last = last.then(renew, renew);
      return last;
    },
  };
}
