import { closeSync, constants, openSync } from 'node:fs';
import { errorCode } from '../../core/errors.js';
import { callLibc } from './libc.js';

const [LOCK_EX, LOCK_NB] = [2, 4];

/**
 * Holds a folder for the life of this process. The kernel lets go however that ends, so no lock is ever stale.
 * `unsupported` is a filesystem without locks, or no ffi-rs.
 */
export function lockFolder(path: string): 'held' | 'taken' | 'unsupported' {
  const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  try {
    callLibc('flock', fd, LOCK_EX | LOCK_NB);
    return 'held';
  } catch (error) {
    closeSync(fd);
    return errorCode(error) === 'EAGAIN' ? 'taken' : 'unsupported';
  }
}
