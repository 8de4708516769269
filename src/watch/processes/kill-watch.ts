// Finds who killed whom, from the best source that may be read.
import { sum } from '../../core/numbers.js';
import type { CgroupSize } from '../../kernel/cgroups/cgroup-sizes.js';
import { openKernelLog } from '../../kernel/proc/kernel-log.js';
import { type Kill, KillLines } from '../../recording/journal/kill-lines.js';
import { DRY_RUN } from '../../recording/journal/kills.js';
import { canReadJournal, followJournal } from './journal.js';

/** earlyoom says only in its next line that it did not mean it. */
const DRY_RUN_WAIT_MS = 500;
/** A daemon signals one victim again when it is slow to die. */
const SAME_VICTIM_MS = 30_000;

export class KillWatch {
  readonly readsJournal = canReadJournal();
  readonly #readKernelLog = openKernelLog();
  readonly #lines = new KillLines();
  readonly stop: () => void;
  #held: NodeJS.Timeout | undefined;
  #last: { kill: Kill; monotonicMs: number } | undefined;
  #limitOoms: number | undefined;

  constructor(private readonly onKill: (kill: Kill, monotonicMs: number) => void) {
    this.stop = this.readsJournal ? followJournal(!this.#readKernelLog, this.#onJournal) : () => {};
  }

  get seesVictims(): boolean {
    return this.readsJournal || this.#readKernelLog !== undefined;
  }

  /** The kernel's log has a clock of its own, so its kills get the time at which the counter showed them. */
  readKernelLog(countedAtMs: number): void {
    for (const line of this.#readKernelLog?.() ?? []) {
      const kill = this.#lines.read('kernel', line);
      if (kill) this.onKill(kill, countedAtMs);
    }
  }

  /** With no log to read, the cgroups' counters still tell a container's own kill. */
  readCounters(cgroups: readonly CgroupSize[], atLimit: readonly string[], countedAtMs: number | undefined): void {
    const [earlier = Infinity, limitOoms] = [this.#limitOoms, sum(cgroups.map((cgroup) => cgroup.limitOoms))];
    this.#limitOoms = limitOoms;
    if (this.seesVictims || countedAtMs === undefined || limitOoms <= earlier) return;
    this.onKill({ by: 'cgroup', limitOf: atLimit.length === 1 ? atLimit[0] : undefined }, countedAtMs);
  }

  readonly #onJournal = (source: string, message: string, monotonicMs: number): void => {
    if (source === 'earlyoom' && message.includes(DRY_RUN)) clearTimeout(this.#held);
    const kill = this.#lines.read(source, message);
    if (!kill) return;
    const { kill: last, monotonicMs: lastMs = -Infinity } = this.#last ?? {};
    if (kill.pid && kill.pid === last?.pid && kill.by === last.by && monotonicMs - lastMs < SAME_VICTIM_MS) return;
    this.#last = { kill, monotonicMs };
    const timer = setTimeout(() => this.onKill(kill, monotonicMs), DRY_RUN_WAIT_MS);
    if (source === 'earlyoom') this.#held = timer;
  };
}
