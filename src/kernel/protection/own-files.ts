import { accessSync, constants } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { callLibc } from '../calls/libc.js';
import { writeControl } from '../proc/files.js';

const PR_SET_DUMPABLE = 4;
const OOM_SCORE_PATH = '/proc/self/oom_score_adj';

/**
 * A file capability on node gives our files in /proc to root, and this takes them back. The kernel still lets nobody
 * trace us who lacks that capability. A set-id process is left as it is.
 */
export function reclaimOwnFiles(): void {
  const isSetId = process.getuid?.() !== process.geteuid?.() || process.getgid?.() !== process.getegid?.();
  if (isSetId || attempt(() => [accessSync(OOM_SCORE_PATH, constants.W_OK)])) return;
  attempt(() => callLibc('prctl', PR_SET_DUMPABLE, 1, 0, 0, 0));
}

export function adjustOomScore(adjustment: number): void {
  reclaimOwnFiles();
  writeControl(OOM_SCORE_PATH, adjustment);
}
