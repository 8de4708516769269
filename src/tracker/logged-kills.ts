// The kills that the kernel and the running daemons have put on record.
import { KillLines, type ReadKill } from '../core/kill-lines.js';
import { readJournal } from '../kernel/proc/journal.js';
import { openKernelLog } from '../kernel/proc/kernel-log.js';
import type { RunningDaemon } from '../kernel/proc/oom-daemons.js';

/** None where the journal may not be read. That takes root, or the group adm or systemd-journal. */
export async function killsInJournal(sinceEpochMs: number, daemons: readonly RunningDaemon[]): Promise<ReadKill[]> {
  const lines = new KillLines();
  const kills: ReadKill[] = [];
  await readJournal(sinceEpochMs, new Map(daemons.map(({ pid, name }) => [pid, name])), (source, message, atMs) => {
    const kill = lines.read(message, atMs, source);
    if (kill) kills.push(kill);
  });
  return kills.filter(({ isWithdrawn }) => !isWithdrawn);
}

/** By their count, because the kernel's log has a clock of its own. */
export function lastKillsInKernelLog(count: number): ReadKill[] {
  const log = count > 0 ? openKernelLog() : undefined;
  log?.close();
  const lines = new KillLines();
  return (log?.earlier ?? []).flatMap((message) => lines.read(message, 0, 'kernel') ?? []).slice(-count);
}
