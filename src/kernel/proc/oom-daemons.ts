import { basename } from 'node:path';
import { readCommandLines } from './command-lines.js';
import { listProcesses } from './processes.js';

export interface RunningDaemon {
  readonly name: string;
  readonly pid: number;
  /** Empty when it cannot be read. */
  readonly command: readonly string[];
}

/** The daemons' names as /proc/PID/stat shows them, cut to 15 characters. */
export const OOM_DAEMON_NAMES = ['earlyoom', 'systemd-oomd', 'oomd', 'nohang', 'lmkd', 'low-memory-moni', 'bustd'];

/** A script that was started through env has its interpreter's name. */
const isInterpreter = (name: string): boolean => name.startsWith('python');
const scriptOf = (command: readonly string[]): string =>
  basename(command.slice(1).find((word) => !word.startsWith('-')) ?? '');

export async function runningOomDaemons(procRoot = '/proc'): Promise<RunningDaemon[]> {
  const candidates = (await listProcesses(procRoot)).filter(
    ({ name, isZombie }) => !isZombie && (isInterpreter(name) || OOM_DAEMON_NAMES.includes(name)),
  );
  const commands = await readCommandLines(candidates, procRoot);
  return candidates
    .map(({ name, pid }, index) => {
      const command = commands[index] ?? [];
      return { name: isInterpreter(name) ? scriptOf(command) : name, pid, command };
    })
    .filter(({ name }) => OOM_DAEMON_NAMES.includes(name));
}
