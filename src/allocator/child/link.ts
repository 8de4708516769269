// A child's side of the protocol. Its calls are synchronous: a child does one thing at a time.
import { writeSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { dieWithParent } from '../../kernel/calls/exec.js';
import { adjustOomScore } from '../../kernel/protection/own-files.js';
import { type FileParts, lockFileParts } from '../../kernel/protection/shared-code.js';
import { type Message, SLOT, StatusFile } from '../protocol.js';

const [monitorPid, messageFd, statusFd] = process.argv.slice(2).map(Number) as [number, number, number];
export const LINK_FDS = [messageFd, statusFd];
export const status = new StatusFile(statusFd);

const sleeper = new Int32Array(new SharedArrayBuffer(4));
const LONGEST_SLEEP_MS = 200;
const GRANT_POLL_MS = 5;
let grantsUsed = 0;

/** Backs up the kernel's death signal, which needs ffi-rs. */
export function exitIfOrphaned(): void {
  if (process.ppid !== monitorPid) process.exit(1);
}

/** May return early, so callers check the clock. */
export function nap(ms: number, longestMs = LONGEST_SLEEP_MS): void {
  if (ms > 0) Atomics.wait(sleeper, 0, 0, Math.min(ms, longestMs));
  exitIfOrphaned();
}

export function send(message: Message): void {
  writeSync(messageFd, `${JSON.stringify(message)}\n`);
}

export function awaitGrant(type: 'booted' | 'prepared' | 'ask', idle: (ms: number) => void = nap): void {
  send({ type });
  grantsUsed++;
  while (status.read().get(SLOT.grants) < grantsUsed) idle(GRANT_POLL_MS);
}

/** Ties this process to the monitor, and waits until it has been put in its cgroup. Returns its configuration. */
export function boot<Config>(role: 'victim' | 'bystander'): Config {
  attempt(dieWithParent);
  exitIfOrphaned();
  // A terminal signals the whole process group, but the monitor decides, and ends us after its last sample.
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGQUIT']) process.on(signal, () => {});
  if (role === 'victim') attempt(() => adjustOomScore(1000));
  awaitGrant('booted');
  const config = status.readConfig() as Config & { codeToLock?: FileParts };
  lockFileParts(config.codeToLock ?? {});
  return config;
}

export function fail(text: string, exitStatus = 1): never {
  send({ type: 'failed', text, exitStatus });
  process.exit(exitStatus);
}
