import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { attempt, Unavailable } from '../core/errors.js';
import { listOptional, writeControl } from './files.js';
import { callLibc, requireLibc } from './libc.js';

const HIGHEST_PRIORITY = -20;
const MAPPING = /^([0-9a-f]+)-([0-9a-f]+) r\S+ \S+ \S+ (\d+) +(.*)$/gm;

/**
 * Locks mapped files whole: code that runs for the first time under pressure would otherwise come from disk.
 * mlockall is no option, because V8 aborts when it frees a locked heap page.
 */
function lockCode(): void {
  requireLibc();
  for (const [, startHex = '', endHex = '', inode, name] of readFileSync('/proc/self/maps', 'utf8').matchAll(MAPPING)) {
    if (inode === '0' && name !== '[heap]' && name !== '[stack]') continue;
    const start = Number.parseInt(startHex, 16);
    try {
      callLibc('mlock', start, Number.parseInt(endHex, 16) - start);
    } catch {
      attempt(() => callLibc('munlockall'));
      throw new Unavailable('the limit on locked memory is too low', 'Run as root, or raise ulimit -l to 200 MiB.');
    }
  }
}

function raisePriority(): void {
  // Linux keeps a priority for each thread. Threads that start later inherit it.
  const raised = listOptional('/proc/self/task').filter((threadId) =>
    attempt(() => [setPriority(Number(threadId), HIGHEST_PRIORITY)]),
  );
  if (raised.length === 0) throw new Unavailable('it needs CAP_SYS_NICE', 'Run as root.');
}

function shieldFromOom(): void {
  try {
    writeControl('/proc/self/oom_score_adj', -1000);
  } catch {
    throw new Unavailable('it needs CAP_SYS_RESOURCE', 'Run as root, outside a container.');
  }
}

/** Children inherit the last two, so they are applied only after every child has been started. */
export const PROTECTIONS: Readonly<Record<string, () => void>> = {
  'memory locking': lockCode,
  'raised priority': raisePriority,
  'OOM shield': shieldFromOom,
};

/** Applies each protection, and returns those that were refused. */
export function protectSelf(): Map<string, Unavailable> {
  const refused = new Map<string, Unavailable>();
  for (const [name, apply] of Object.entries(PROTECTIONS)) {
    try {
      apply();
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      refused.set(name, error);
    }
  }
  return refused;
}
