import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../core/errors.js';
import { readProcessStat } from '../kernel/proc/processes.js';
import { killProcessesOfRun, processesOfRun } from '../kernel/proc/run-processes.js';

const GRACE_MS = 500;
const GRACE_POLL_MS = 20;

/** Ends all that a user's command has started. It asks first, so that a build can remove its half-written files. */
export async function endCommandTree(runId: string, leaderPid: number): Promise<void> {
  const members = await processesOfRun(runId, leaderPid);
  const living = (): number[] =>
    members.flatMap(({ pid, startTicks }) => {
      const now = readProcessStat(pid);
      return now?.startTicks === startTicks && !now.isZombie ? [pid] : [];
    });
  for (const pid of living()) attempt(() => process.kill(pid, 'SIGTERM'));
  for (let waitedMs = 0; waitedMs < GRACE_MS && living().length > 0; waitedMs += GRACE_POLL_MS)
    await sleep(GRACE_POLL_MS);
  for (const pid of [...living(), -leaderPid]) attempt(() => process.kill(pid, 'SIGKILL'));
  await killProcessesOfRun(runId, leaderPid);
}
