import { closeSync, constants, openSync, readlinkSync, realpathSync } from 'node:fs';
import { attempt, errorCode } from '../../core/errors.js';
import { listOptional, readText } from '../proc/files.js';
import { callLibc } from './libc.js';

const [LOCK_EX, LOCK_NB] = [2, 4];

/** A lock stays with the folder that was deleted, until its holder has made and locked the new one. */
function isDeletedOneLocked(path: string): boolean {
  const deleted = `${realpathSync(path)} (deleted)`;
  const locks = attempt(() => readText('/proc/locks')) ?? '';
  return [...locks.matchAll(/^\d+: FLOCK +\w+ +WRITE +(\d+) /gm)].some(
    ([, pid]) =>
      Number(pid) !== process.pid &&
      listOptional(`/proc/${pid}/fd`).some((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === deleted),
  );
}

export interface FolderLock {
  /** `unsupported` is a filesystem without locks, or no ffi-rs. */
  readonly state: 'held' | 'taken' | 'unsupported';
  /** The open folder. Closing it lets go. */
  readonly fd?: number;
}

/** Holds a folder for the life of this process. The kernel lets go however that ends, so no lock is ever stale. */
export function lockFolder(path: string): FolderLock {
  if (isDeletedOneLocked(path)) return { state: 'taken' };
  const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  try {
    callLibc('flock', fd, LOCK_EX | LOCK_NB);
    return { state: 'held', fd };
  } catch (error) {
    if (errorCode(error) !== 'EAGAIN') return { state: 'unsupported', fd };
    closeSync(fd);
    return { state: 'taken' };
  }
}
