import { existsSync, mkdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt, causeText, Failure, Unavailable } from '../../core/errors.js';
import { formatMib } from '../../core/units.js';
import { writeControl } from '../proc/files.js';
import type { RunId } from '../proc/run-processes.js';
import { ancestry, type Cgroup, type CgroupLimits, effectiveLimits, tightestLimits } from './cgroup.js';
import { Keeper } from './keeper.js';
import { applyLimits, carryOver, controllerOf, limitsLostBetween, NO_LIMITS } from './limits.js';
import { CGROUP_VARIABLE, removeLoadCgroup, runCgroupName, stepBack } from './run-cgroups.js';
import type { CgroupSite } from './site.js';

const LIMIT_FLAGS = { maxBytes: '-memoryMax', highBytes: '-memoryHigh', swapBytes: '-swapMax' } as const;
const SCOPE_REMOVAL_MS = 2000;
const SCOPE_POLL_MS = 20;

/** The new cgroup may lie outside some of our present ones, so their limits are carried over. */
function limitsAt(
  { own, leftPaths, ceiling }: CgroupSite,
  wanted: CgroupLimits | undefined,
  note: (text: string) => void,
): CgroupLimits {
  const present = wanted ? effectiveLimits(own) : tightestLimits(leftPaths, own.version);
  const tightest = (key: keyof CgroupLimits): number => {
    const wantedBytes = (wanted ?? NO_LIMITS)[key];
    if (key === 'maxBytes' && ceiling && ceiling.bytes < Math.min(wantedBytes, present[key])) {
      note(
        `the load is held to ${formatMib(ceiling.bytes)}, because at the limit of ${ceiling.groupPath} memory.oom.group would kill every process there`,
      );
      return ceiling.bytes;
    }
    if (present[key] < wantedBytes && wantedBytes < Infinity)
      note(`${LIMIT_FLAGS[key]} is lowered to ${formatMib(present[key])}, the limit that already applies here`);
    return Math.min(wantedBytes, present[key]);
  };
  return { maxBytes: tightest('maxBytes'), highBytes: tightest('highBytes'), swapBytes: tightest('swapBytes') };
}

/** A fresh cgroup for the load. The monitor stays outside. */
export class Containment {
  readonly cgroup: Cgroup;
  /** `cgroup`, unless the load was moved inside it. */
  loadCgroup: Cgroup;
  readonly keeper: Keeper;
  limits = NO_LIMITS;
  /** The control files that hold `limits`. */
  limitFiles: readonly string[] = [];
  #canaryPath: string;
  #leafPath: string | undefined;

  constructor(
    readonly site: CgroupSite,
    private readonly runId: RunId,
  ) {
    this.cgroup = { version: site.own.version, path: join(site.parentPath, runCgroupName(runId, 'load')) };
    [this.loadCgroup, this.#canaryPath] = [this.cgroup, this.cgroup.path];
    this.keeper = site.keeper ?? new Keeper(runId.text);
  }

  /** With no `wanted`, the load only keeps the limits that it has. Call `remove` even if this throws. */
  create(wanted: CgroupLimits | undefined, note: (text: string) => void): void {
    const { own, leftPaths, parentPath } = this.site;
    const others = limitsLostBetween(leftPaths, ancestry({ ...own, path: parentPath }));
    this.limits = limitsAt(this.site, wanted, note);
    this.#prepareParent(others.map(controllerOf));
    mkdirSync(this.cgroup.path);
    this.limitFiles = applyLimits(this.cgroup, this.limits);
    carryOver(others, this.cgroup.path, note);
  }

  /** Puts the load under further limits, in a cgroup inside ours, and the canary in one beside that. */
  capLoad(limits: CgroupLimits): void {
    const { version, path } = this.cgroup;
    if (version === 1 && limits.maxBytes === Infinity)
      throw new Unavailable('cgroup v1 cannot limit swap alone', 'Use -memoryMax with -swapMax.');
    this.moveLoadInside(path);
    this.limitFiles = [...this.limitFiles, ...applyLimits(this.loadCgroup, limits)];
  }

  /** Gives the load and the canary a cgroup each, in ours or in one inside that. */
  moveLoadInside(parentPath: string): void {
    this.loadCgroup = this.addInside(parentPath, 'load');
    this.#canaryPath = this.addInside(parentPath, 'canary').path;
  }

  addInside(parentPath: string, name: string): Cgroup {
    const { version } = this.cgroup;
    if (version === 2) writeControl(join(parentPath, 'cgroup.subtree_control'), '+memory');
    mkdirSync(join(parentPath, name));
    return { version, path: join(parentPath, name) };
  }

  /** To be added to the environment of every process that is admitted. */
  get environment(): Record<string, string> {
    return { [CGROUP_VARIABLE]: basename(this.cgroup.path) };
  }

  admit(pid: number, role: 'load' | 'canary'): void {
    try {
      writeControl(join(role === 'load' ? this.loadCgroup.path : this.#canaryPath, 'cgroup.procs'), pid);
    } catch (error) {
      throw cannotContain(error);
    }
  }

  async remove(note: (text: string) => void): Promise<void> {
    const isRemoved = await removeLoadCgroup(this.cgroup.path);
    await this.keeper.dismiss();
    if (!isRemoved) {
      note(
        `${this.cgroup.path} holds a process that this run did not start. The next run removes it once it is empty.`,
      );
    } else if (this.site.keeper) {
      // systemd removes a scope once it sees that it is empty.
      for (
        let waitedMs = 0;
        waitedMs < SCOPE_REMOVAL_MS && existsSync(dirname(this.cgroup.path));
        waitedMs += SCOPE_POLL_MS
      )
        await sleep(SCOPE_POLL_MS);
    } else if (this.#leafPath) stepBack(this.#leafPath);
  }

  /** Enables the controllers in the parent's cgroup.subtree_control. */
  #prepareParent(otherControllers: readonly string[]): void {
    const { parentPath, preparation, keeper } = this.site;
    const control = join(parentPath, 'cgroup.subtree_control');
    if (preparation === 'step-aside') {
      this.#leafPath = join(parentPath, runCgroupName(this.runId, 'monitor'));
      mkdirSync(this.#leafPath);
      for (const pid of keeper ? [keeper.pid] : [this.keeper.pid, process.pid])
        if (pid !== undefined) writeControl(join(this.#leafPath, 'cgroup.procs'), pid);
    }
    // After `enable` it is left on: other cgroups may have come to rely on it.
    if (preparation !== 'none') writeControl(control, '+memory');
    // Any other parent has these enabled already, or the cgroup that we leave could not have had the limit.
    if (keeper) for (const name of otherControllers) attempt(() => writeControl(control, `+${name}`));
  }
}

export function cannotContain(error: unknown): Failure {
  const why =
    error instanceof Unavailable
      ? error.message
      : `${causeText(error)}. Run "memory-pressure doctor", or bound the run with -limit.`;
  return new Failure(`the load cannot be contained, so nothing was allocated: ${why}`);
}
