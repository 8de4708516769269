import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { attempt, errorCode, Unavailable } from '../../core/errors.js';
import { callLibc, requireLibc } from '../calls/libc.js';
import { listOptional } from '../proc/files.js';
import { capabilityRemedy, isRoot } from '../proc/privilege.js';
import { type AddressRange, pinAnonymous } from './heap-pinning.js';
import { adjustOomScore } from './oom-score.js';
import { enterRealTime } from './real-time.js';

const HIGHEST_PRIORITY = -20;
const MAPPING = /^([0-9a-f]+)-([0-9a-f]+) (r\S+) \S+ \S+ (\d+) +(.*)$/gm;
/** V8 frees and remakes heap pages now and then, so a mapping may have gone between listing and pinning. */
const PIN_ATTEMPTS = 3;

function readableMappings(): (AddressRange & { isWritable: boolean; isAnonymous: boolean; name: string })[] {
  return [...readFileSync('/proc/self/maps', 'utf8').matchAll(MAPPING)].map(
    ([, from = '', to = '', mode = '', inode, name = '']) => {
      const start = Number.parseInt(from, 16);
      return {
        start,
        bytes: Number.parseInt(to, 16) - start,
        isWritable: mode[1] === 'w',
        isAnonymous: inode === '0',
        name,
      };
    },
  );
}

/** Locks mapped files whole: code that runs for the first time under pressure would otherwise come from disk. */
function lockCode(): void {
  requireLibc();
  try {
    for (const { start, bytes, isAnonymous, name } of readableMappings()) {
      if (!isAnonymous || name === '[stack]') callLibc('mlock', start, bytes);
    }
  } catch {
    attempt(() => callLibc('munlockall'));
    throw new Unavailable(
      'the limit on locked memory is too low',
      `Raise ulimit -l to 200 MiB. Or: ${capabilityRemedy('IPC_LOCK')}`,
    );
  }
}

function pinHeap(): void {
  requireLibc();
  for (let round = 1; ; round++) {
    try {
      pinAnonymous(readableMappings().filter(({ isAnonymous, isWritable }) => isAnonymous && isWritable));
      return;
    } catch (error) {
      if (round < PIN_ATTEMPTS) continue;
      throw new Unavailable(
        `io_uring refused it with ${errorCode(error)}`,
        errorCode(error) === 'ENOMEM'
          ? capabilityRemedy('IPC_LOCK')
          : `Allow io_uring in kernel.io_uring_disabled and in the container's seccomp profile${isRoot() ? '' : ', or run as root'}.`,
      );
    }
  }
}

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
export const PROTECTIONS: Readonly<Record<string, () => void>> = {
  'memory locking': lockCode,
  'heap pinning': pinHeap,
  'raised priority': raisePriority,
  'OOM shield': shieldFromOom,
  [REAL_TIME]: enterRealTime,
};

/** Applies each protection, and returns those that were refused. */
export function protectSelf(wantsRealTime = true): Map<string, Unavailable> {
  const refused = new Map<string, Unavailable>();
  for (const [name, apply] of Object.entries(PROTECTIONS)) {
    try {
      if (wantsRealTime || name !== REAL_TIME) apply();
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      refused.set(name, error);
    }
  }
  return refused;
}
