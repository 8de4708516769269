import { constants } from 'node:os';
import { callLibc, callLibcWide } from './libc.js';

const F_SETFD = 2;
const SIG_DFL = 0;
const PR_SET_PDEATHSIG = 1;

/** execvp(3). It throws if the program cannot be started, and otherwise never returns. */
export function replaceProcess(argv: readonly string[]): void {
  const pointers = new BigInt64Array([...argv.map((word) => BigInt(callLibcWide('strdup', word))), 0n]);
  // Node marks the standard descriptors close-on-exec, and ignores two signals that programs expect to die of.
  for (const fd of [0, 1, 2]) callLibc('fcntl', fd, F_SETFD, 0);
  for (const signal of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) callLibcWide('signal', signal, SIG_DFL);
  callLibc('execvp', argv[0] ?? '', Buffer.from(pointers.buffer));
}

/** Has the kernel kill this process when its parent dies, even while it is stopped or stuck in a page fault. */
export function dieWithParent(): void {
  callLibc('prctl', PR_SET_PDEATHSIG, constants.signals.SIGKILL, 0, 0, 0);
}
