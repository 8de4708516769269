// The programs that kill for lack of memory before the kernel does.
import { execFile } from 'node:child_process';
import { basename } from 'node:path';
import { readOptional } from './files.js';
import { listProcesses } from './processes.js';

export interface RunningDaemon {
  readonly name: string;
  readonly pid: number;
}

/** As /proc/PID/stat shows them, cut to 15 characters. */
export const OOM_DAEMON_NAMES = ['earlyoom', 'systemd-oomd', 'oomd', 'nohang', 'lmkd', 'low-memory-moni', 'bustd'];
const JOURNAL_LIMIT_MS = 5000;

export async function runningOomDaemons(procRoot = '/proc'): Promise<RunningDaemon[]> {
  // A script that was started through env has its interpreter's name.
  const scriptOf = (pid: number): string => basename(readOptional(`${procRoot}/${pid}/cmdline`)?.split('\0')[1] ?? '');
  return (await listProcesses(procRoot))
    .filter(({ isZombie }) => !isZombie)
    .map(({ name, pid }) => ({ name: name.startsWith('python') ? scriptOf(pid) : name, pid }))
    .filter(({ name }) => OOM_DAEMON_NAMES.includes(name));
}

/** Whether its last minute in the journal names this victim, as earlyoom and nohang do. Reading that takes root or the group adm. */
export function hasLoggedVictim({ pid }: RunningDaemon, victimPid: number): Promise<boolean> {
  const words = ['--quiet', '--output=cat', '--since=-60s', `_PID=${pid}`];
  const victim = new RegExp(`(to process|PID:) +${victimPid}\\b`);
  return new Promise((resolve) =>
    execFile('journalctl', words, { timeout: JOURNAL_LIMIT_MS }, (_, text) => resolve(victim.test(text))),
  );
}
