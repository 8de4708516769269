import { accessSync, constants, lstatSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, causeText, errorCode, UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { lockFolder } from '../../kernel/calls/folder-lock.js';
import { isInMemory } from '../../kernel/proc/files.js';
import { NAMES_FOLDER } from '../../recording/watch-folder.js';

/** Makes the folder, and keeps any other watch out of it. */
export function claimFolder(directory: string, note: (text: string) => void): void {
  const label = `-out ${quoted(directory)}`;
  let lock: ReturnType<typeof lockFolder>;
  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
    lock = lockFolder(directory);
  } catch (error) {
    const cause = errorCode(error) === 'EEXIST' ? 'it is a file' : causeText(error);
    throw new UsageError(`${label} cannot be written (${cause}). Choose a folder that you may write to.`);
  }
  if (lock === 'taken')
    throw new UsageError(`another watch is recording to ${label}. End it, or choose another folder.`);
  if (lock === 'unsupported') note(`warning: ${label} cannot be locked, so take care to run only one watch on it`);
  const names = attempt(() => lstatSync(join(directory, NAMES_FOLDER)));
  if (names && !(names.isDirectory() && names.uid === process.geteuid?.() && (names.mode & 0o077) === 0))
    throw new UsageError(
      `${label} has a ${NAMES_FOLDER} that is not this user's alone. Mend that with chown and chmod 700, or choose another folder.`,
    );
  if (isInMemory(directory)) note(`warning: ${label} is in memory, so a reset loses it. Choose a folder on a disk`);
}
