import { attempt } from '../../core/errors.js';
import { callLibc } from '../calls/libc.js';
import { writeControl } from '../proc/files.js';

const PR_SET_DUMPABLE = 4;

/** Sets this process's oom_score_adj. */
export function adjustOomScore(adjustment: number): void {
  const write = (): void => writeControl('/proc/self/oom_score_adj', adjustment);
  try {
    write();
  } catch {
    // A file capability on node gives our /proc files to root, and this takes them back.
    // The kernel still lets nobody trace us who lacks that capability. A set-id process is left as it is.
    const isSetId = process.getuid?.() !== process.geteuid?.() || process.getgid?.() !== process.getegid?.();
    if (!isSetId) attempt(() => callLibc('prctl', PR_SET_DUMPABLE, 1, 0, 0, 0));
    write();
  }
}
