import { constants } from 'node:os';
import { callLibc, callLibcWide } from './libc.js';

const F_SETFD = 2;
const FD_CLOEXEC = 1;
const SIG_DFL = 0;
const PR_SET_PDEATHSIG = 1;
const RLIMIT_NOFILE = 7;

function copyToNative(text: string | Uint8Array): number {
  return callLibcWide('strdup', Buffer.concat([Buffer.from(text), Buffer.alloc(1)]));
}

export function keepAcrossExec(fd: number, isKept: boolean): void {
  callLibc('fcntl', fd, F_SETFD, isKept ? 0 : FD_CLOEXEC);
}

/** Takes NAME=VALUE as bytes, which process.env cannot. */
export function putVariable(entry: Uint8Array): void {
  callLibc('putenv', copyToNative(entry));
}

export function lowerOpenFilesLimit(softLimit: number): void {
  const limits = Buffer.alloc(16);
  callLibc('getrlimit', RLIMIT_NOFILE, limits);
  const values = new BigUint64Array(limits.buffer, limits.byteOffset, 2);
  if (BigInt(softLimit) < (values[0] ?? 0n)) values[0] = BigInt(softLimit);
  callLibc('setrlimit', RLIMIT_NOFILE, limits);
}

/** execvp(3). It throws if the program cannot be started, and otherwise never returns. */
export function replaceProcess(argv: readonly (string | Uint8Array)[]): void {
  const addresses = argv.map(copyToNative);
  const pointers = new BigInt64Array([...addresses.map(BigInt), 0n]);
  // Node marks the standard descriptors close-on-exec, and ignores two signals that programs expect to die of.
  for (const fd of [0, 1, 2]) keepAcrossExec(fd, true);
  for (const signal of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) callLibcWide('signal', signal, SIG_DFL);
  callLibc('execvp', addresses[0] ?? 0, Buffer.from(pointers.buffer));
}

/** Has the kernel kill this process when its parent dies, even while it is stopped or stuck in a page fault. */
export function dieWithParent(): void {
  callLibc('prctl', PR_SET_PDEATHSIG, constants.signals.SIGKILL, 0, 0, 0);
}
