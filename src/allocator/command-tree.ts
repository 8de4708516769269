import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../core/errors.js';
import { processTree, readProcessStat } from '../kernel/proc/processes.js';

const GRACE_MS = 500;
const GRACE_POLL_MS = 20;

/** The processes of a user's command. The kernel's death signal reaches only the first of them. */
export class CommandTree {
  readonly #watchdog;
  readonly #watchdogGone: Promise<unknown>;

  constructor(private readonly leaderPid: number) {
    // Its input closes when the monitor dies, however that happens. A shell, because another Node would cost 8 MB.
    this.#watchdog = spawn('/bin/sh', ['-c', 'read _; kill -9 "-$0"', String(leaderPid)], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    });
    this.#watchdogGone = new Promise((resolve) => this.#watchdog.on('close', resolve).on('error', resolve));
  }

  /** Asks first, so that a build can remove its half-written files. */
  async end(): Promise<void> {
    const members = await processTree(this.leaderPid);
    const living = (): number[] =>
      members.flatMap(({ pid, startTicks }) => {
        const now = readProcessStat(pid);
        return now?.startTicks === startTicks && !now.isZombie ? [pid] : [];
      });
    for (const pid of living()) attempt(() => process.kill(pid, 'SIGTERM'));
    for (let waitedMs = 0; waitedMs < GRACE_MS && living().length > 0; waitedMs += GRACE_POLL_MS)
      await sleep(GRACE_POLL_MS);
    for (const pid of [...living(), -this.leaderPid]) attempt(() => process.kill(pid, 'SIGKILL'));
    this.#watchdog.kill('SIGKILL');
    await this.#watchdogGone;
  }
}
