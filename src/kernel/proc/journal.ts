// Follows what the OOM daemons, and the kernel, write to the journal. Both fields that it goes by are journald's own.
import { spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { attempt } from '../../core/errors.js';

const DAEMON_OF_UNIT = new Map([
  ['earlyoom.service', 'earlyoom'],
  ['nohang.service', 'nohang'],
  ['nohang-desktop.service', 'nohang'],
  ['systemd-oomd.service', 'systemd-oomd'],
]);
const ANSWER_LIMIT_MS = 20_000;
const RESTART_MS = 60_000;

export type JournalListener = (source: string, message: string, monotonicMs: number) => void;

/** That takes root, or the group systemd-journal, adm or wheel. */
export function canReadJournal(): boolean {
  const { stdout } = spawnSync('journalctl', ['--system', '--quiet', '--lines=1'], { timeout: ANSWER_LIMIT_MS });
  return stdout?.length > 0;
}

/** Gives what ends it. Should we die, journalctl finds that nobody reads, and ends too. */
export function followJournal(withKernel: boolean, listen: JournalListener): () => void {
  const matches = [...DAEMON_OF_UNIT.keys()].map((unit) => `_SYSTEMD_UNIT=${unit}`);
  const words = ['--system', '--follow', '--lines=0', '--all', '--output=json', ...matches];
  let stop = (): void => {};
  const start = (): void => {
    const child = spawn('journalctl', withKernel ? [...words, '+', '_TRANSPORT=kernel'] : words, {
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    child.on('error', () => {}).on('close', () => setTimeout(start, RESTART_MS).unref());
    stop = () => void child.kill();
    createInterface(child.stdout).on('line', (line) => {
      const entry: Record<string, unknown> = attempt(() => JSON.parse(line)) ?? {};
      const source = entry._TRANSPORT === 'kernel' ? 'kernel' : DAEMON_OF_UNIT.get(String(entry._SYSTEMD_UNIT));
      // A message that is not plain text comes as its bytes.
      const message = Array.isArray(entry.MESSAGE) ? Buffer.from(entry.MESSAGE).toString() : String(entry.MESSAGE);
      if (source) listen(source, message, Number(entry.__MONOTONIC_TIMESTAMP) / 1000);
    });
  };
  start();
  return () => stop();
}
