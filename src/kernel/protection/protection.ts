import { setPriority } from 'node:os';
import { attempt, errorText, Unavailable } from '../../core/errors.js';
import { listOptional } from '../proc/files.js';
import { capabilityRemedy } from '../proc/privilege.js';
import { lockCode, type Rehearsal } from './code-locking.js';
import { pinHeap } from './heap-pinning.js';
import { adjustOomScore, reclaimOwnFiles } from './own-files.js';
import { enterRealTime } from './real-time.js';

const HIGHEST_PRIORITY = -20;

function raisePriority(): void {
  // Linux keeps a priority for each thread. Threads that start later inherit it.
  const raised = listOptional('/proc/self/task').filter((threadId) =>
    attempt(() => [setPriority(Number(threadId), HIGHEST_PRIORITY)]),
  );
  if (raised.length === 0) throw new Unavailable('it needs CAP_SYS_NICE', capabilityRemedy('SYS_NICE'));
}

function shieldFromOom(): void {
  try {
    adjustOomScore(-1000);
  } catch {
    throw new Unavailable('it needs CAP_SYS_RESOURCE', capabilityRemedy('SYS_RESOURCE'));
  }
}

const REAL_TIME = 'real-time class';

/** Children inherit priority and shield, so they are applied only after every child has been started. */
export const PROTECTIONS: Readonly<Record<string, (rehearsal: Rehearsal | undefined) => void | Promise<void>>> = {
  'memory locking': lockCode,
  'heap pinning': pinHeap,
  'raised priority': raisePriority,
  'OOM shield': shieldFromOom,
  [REAL_TIME]: enterRealTime,
};

/**
 * Applies each protection, and returns those that were refused. There is no rehearsal where code that is not ours
 * shares the thread. That code might spin, which at real-time priority would take a whole core from everyone.
 */
export async function protectSelf(rehearsal: Rehearsal | undefined): Promise<Map<string, Unavailable>> {
  reclaimOwnFiles();
  const refused = new Map<string, Unavailable>();
  for (const [name, apply] of Object.entries(PROTECTIONS)) {
    try {
      if (rehearsal || name !== REAL_TIME) await apply(rehearsal);
    } catch (error) {
      refused.set(
        name,
        error instanceof Unavailable
          ? error
          : new Unavailable(errorText(error), 'Run on a real Linux kernel with /proc mounted.'),
      );
    }
  }
  return refused;
}
