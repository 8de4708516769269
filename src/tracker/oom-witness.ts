import { join } from 'node:path';
import { attempt } from '../core/errors.js';
import type { Sample } from '../core/sample.js';
import { CGROUP_FILES, type Cgroup } from '../kernel/cgroups/cgroup.js';
import { type FieldSelection, RememberedFields } from '../kernel/proc/field-selection.js';
import { KeptFile } from '../kernel/proc/kept-file.js';

/** A victim can take this long to give back its memory and be reaped. */
export const DYING_MS = 10_000;

/** Tells an OOM kill from any other SIGKILL, by the kernel's own counter. */
export class OomWitness {
  readonly isMachineWide: boolean;
  readonly #file: KeptFile | undefined;
  /** Parsing the whole file would touch cold pages of the heap, which under pressure come from swap. */
  readonly #counter: FieldSelection | undefined;
  readonly #firstCount: number | undefined;
  /** Counts at least DYING_MS apart. A kill long before ours does not confirm it. */
  #olderCount: number | undefined;
  #newerCount: number | undefined;
  #newerAtMs = 0;

  /** It reads the running kernel whatever -procRoot says, because that is where the load runs. */
  constructor(loadCgroup: Cgroup | undefined) {
    this.isMachineWide = loadCgroup === undefined;
    const path = loadCgroup ? join(loadCgroup.path, CGROUP_FILES[loadCgroup.version].events) : '/proc/vmstat';
    this.#file = attempt(() => new KeptFile(path));
    this.#counter = this.#file && new RememberedFields(this.#file, ['oom_kill']);
    this.#firstCount = this.#olderCount = this.#newerCount = this.#count();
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

  killsSinceStart(): number | undefined {
    return this.#firstCount === undefined ? undefined : Math.max(0, (this.#count() ?? 0) - this.#firstCount);
  }

  close(): void {
    this.#file?.close();
  }

  #count(): number | undefined {
    const count = attempt(() => {
      this.#counter?.refresh();
      return this.#counter?.values[0];
    });
    return Number.isNaN(count) ? undefined : count;
  }
}
