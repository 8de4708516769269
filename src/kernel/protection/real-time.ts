// The kernel lets a real-time thread take a page from below the min watermark, where any other would wait for reclaim.
import { attempt, errorCode, Unavailable } from '../../core/errors.js';
import { callLibc, requireLibc } from '../calls/libc.js';
import { listOptional } from '../proc/files.js';
import { capabilityRemedy } from '../proc/privilege.js';

const [SCHED_OTHER, SCHED_RR] = [0, 2];
/** Once it is set, only CAP_SYS_NICE may clear it, so every call carries it. */
const SCHED_RESET_ON_FORK = 0x40000000;
/** By number, because musl's sched_setscheduler only returns ENOSYS. */
const SYS_SCHED_SETSCHEDULER: Partial<Record<string, number>> = {
  x64: 144,
  arm64: 119,
  riscv64: 119,
  loong64: 119,
  ppc64: 156,
  s390x: 156,
};

function setPolicy(threadId: number, policy: number, priority: number): void {
  const args = [threadId, policy | SCHED_RESET_ON_FORK, Buffer.from(Int32Array.of(priority).buffer)];
  const number = SYS_SCHED_SETSCHEDULER[process.arch];
  if (number === undefined) callLibc('sched_setscheduler', ...args);
  else callLibc('syscall', number, ...args);
}

function setEveryThread(policy: number, priority: number): void {
  for (const threadId of listOptional('/proc/self/task')) attempt(() => setPolicy(Number(threadId), policy, priority));
}

/** Moves every thread into the lowest real-time class. */
export function enterRealTime(): void {
  requireLibc();
  try {
    setPolicy(0, SCHED_RR, 1);
  } catch (error) {
    throw new Unavailable(
      `the kernel refused it with ${errorCode(error)}`,
      `Raise ulimit -r to 1, in a cgroup that may use real time. Or: ${capabilityRemedy('SYS_NICE')}`,
    );
  }
  setEveryThread(SCHED_RR, 1);
}

export function leaveRealTime(): void {
  setEveryThread(SCHED_OTHER, 0);
}
