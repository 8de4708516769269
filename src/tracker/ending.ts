import { constants } from 'node:os';
import { join } from 'node:path';
import type { ChildExit } from '../allocator/child-handle.js';
import { attempt, errorText } from '../core/errors.js';
import type { Sample } from '../core/sample.js';
import { CGROUP_FILES, type Cgroup } from '../kernel/cgroups/cgroup.js';
import { parseEntries } from '../kernel/proc/entry-cursor.js';
import { readWholeText } from '../kernel/proc/kept-file.js';

export interface Ending {
  readonly reason: 'limit' | 'duration' | 'stopped' | 'oom-kill' | 'command-exit' | 'killed' | 'failed';
  /** Completes "The run ended after 12.3 s: ". */
  readonly text: string;
  readonly exitStatus: number;
}

/** A victim can take this long to give back its memory and be reaped. */
const DYING_MS = 10_000;

/** Tells an OOM kill from any other SIGKILL, by the kernel's own counter. */
export class OomWitness {
  readonly #path: string;
  /** Counts at least DYING_MS apart. A kill long before ours does not confirm it. */
  #olderCount: number | undefined;
  #newerCount: number | undefined;
  #newerAtMs = 0;

  /** It reads the running kernel whatever -procRoot says, because that is where the load runs. */
  constructor(loadCgroup: Cgroup | undefined) {
    this.#path = loadCgroup ? join(loadCgroup.path, CGROUP_FILES[loadCgroup.version].events) : '/proc/vmstat';
    this.#olderCount = this.#newerCount = this.#count();
  }

  keepUp({ timeMs }: Sample): void {
    if (timeMs - this.#newerAtMs < DYING_MS) return;
    [this.#olderCount, this.#newerCount, this.#newerAtMs] = [this.#newerCount, this.#count(), timeMs];
  }

  /** Undefined where the kernel has no counter (before 4.13). */
  sawRecentKill(): boolean | undefined {
    const count = this.#count();
    return count === undefined || this.#olderCount === undefined ? undefined : count > this.#olderCount;
  }

  #count(): number | undefined {
    return attempt(() => parseEntries(readWholeText(this.#path)).oom_kill);
  }
}

export function endingOfMonitor(error: unknown): Ending {
  return { reason: 'failed', text: `the monitor failed (${errorText(error)})`, exitStatus: 1 };
}

/** Why the run ends when its load has gone. */
export function endingOfLoad({ code, signal, failure }: ChildExit, isCommand: boolean, witness: OomWitness): Ending {
  if (failure) return { reason: 'failed', text: failure.text, exitStatus: failure.exitStatus };
  const subject = isCommand ? 'the command' : 'the allocator';
  const commandStatus = signal ? 128 + constants.signals[signal] : (code ?? 1);
  const sawKill = witness.sawRecentKill();
  if (signal === 'SIGKILL' && sawKill) {
    return {
      reason: 'oom-kill',
      text: `OOM kill of ${subject}, confirmed by the kernel's counter`,
      exitStatus: isCommand ? commandStatus : 0,
    };
  }
  const how = signal ? `was killed by ${signal}` : `exited with status ${code}`;
  if (isCommand) {
    const aside = sawKill && commandStatus !== 0 ? ", soon after an OOM kill that the kernel's counter confirms" : '';
    return { reason: 'command-exit', text: `${subject} ${how}${aside}`, exitStatus: commandStatus };
  }
  if (signal === 'SIGINT') return { reason: 'stopped', text: 'interrupted by SIGINT', exitStatus: 0 };
  if (signal === 'SIGKILL' || signal === 'SIGTERM') {
    const doubt =
      sawKill === undefined
        ? 'this kernel has no counter that could tell why'
        : 'the kernel counted no kill of its own';
    return {
      reason: 'killed',
      text: `${subject} ${how}, and ${doubt}. "memory-pressure doctor" lists daemons that send such signals`,
      exitStatus: 1,
    };
  }
  const remedy = 'If strict overcommit or ulimit -v refused its memory, lift that, or lower -limit';
  return { reason: 'failed', text: `${subject} ${how}. ${remedy}`, exitStatus: 1 };
}
