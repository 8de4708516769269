import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { attempt, causeText, Failure, Unavailable } from '../../core/errors.js';
import { formatMib } from '../../core/units.js';
import { readOptional, writeControl } from '../proc/files.js';
import { parseMeminfo } from '../proc/meminfo.js';
import { CGROUP_FILES, type Cgroup, type CgroupLimits, effectiveLimits } from './cgroup.js';
import { findPlacement, type Placement } from './placement.js';
import { RUN_MARKER, removeRunCgroup, runCgroupName } from './run-cgroups.js';
import { limitsBeforeScope } from './systemd-scope.js';

const LIMIT_FLAGS = { maxBytes: '-memoryMax', highBytes: '-memoryHigh', swapBytes: '-swapMax' } as const;
let createdCount = 0;

/** The new cgroup may lie outside some of our present ones, so their limits are carried over. */
function withinPresentLimits(wanted: CgroupLimits, placement: Placement, note: (text: string) => void): CgroupLimits {
  const present = [effectiveLimits(placement.own), limitsBeforeScope()];
  const tightest = (key: keyof CgroupLimits): number => {
    const bytes = Math.min(wanted[key], ...present.map((limits) => limits?.[key] ?? Infinity));
    if (bytes < wanted[key] && wanted[key] < Infinity) {
      note(`${LIMIT_FLAGS[key]} is lowered to ${formatMib(bytes)}, the limit that already applies here`);
    }
    return bytes;
  };
  return { maxBytes: tightest('maxBytes'), highBytes: tightest('highBytes'), swapBytes: tightest('swapBytes') };
}

function applyLimits({ version, path }: Cgroup, { maxBytes, highBytes, swapBytes }: CgroupLimits): void {
  writeControl(join(path, CGROUP_FILES[version].limit), maxBytes);
  if (highBytes < Infinity) {
    if (version === 1) throw new Unavailable('cgroup v1 has no memory.high', 'Leave out -memoryHigh.');
    writeControl(join(path, 'memory.high'), highBytes);
  }
  if (swapBytes === Infinity) return;
  const swapPath = join(path, version === 1 ? 'memory.memsw.limit_in_bytes' : 'memory.swap.max');
  if (existsSync(swapPath)) writeControl(swapPath, version === 1 ? maxBytes + swapBytes : swapBytes);
  else if (parseMeminfo(readOptional('/proc/meminfo') ?? '').SwapTotal) {
    throw new Unavailable(
      'this kernel does not account swap by cgroup',
      'Boot with swapaccount=1, or leave out -swapMax.',
    );
  }
}

/** Lets the parent hand down the memory controller. Returns what undoes that. */
function prepareParent({ parentPath, preparation }: Placement): () => void {
  const control = join(parentPath, 'cgroup.subtree_control');
  // Left on afterwards: other cgroups may have come to rely on it.
  if (preparation === 'enable') writeControl(control, '+memory');
  if (preparation !== 'step-aside') return () => {};
  const leaf = join(parentPath, runCgroupName('monitor'));
  const undo = (): void => {
    attempt(() => writeControl(control, '-memory'));
    attempt(() => writeControl(join(parentPath, 'cgroup.procs'), process.pid));
    attempt(() => rmdirSync(leaf));
  };
  try {
    mkdirSync(leaf);
    writeControl(join(leaf, 'cgroup.procs'), process.pid);
    writeControl(control, '+memory');
  } catch (error) {
    undo();
    throw error;
  }
  return undo;
}

/** A fresh cgroup for the load. The monitor stays outside. */
export class Containment {
  private constructor(
    readonly cgroup: Cgroup,
    readonly limits: CgroupLimits,
    private readonly restoreParent: () => void,
  ) {}

  static create(wanted: CgroupLimits, note: (text: string) => void): Containment {
    let containment: Containment | undefined;
    try {
      const placement = findPlacement();
      const limits = withinPresentLimits(wanted, placement, note);
      const path = join(placement.parentPath, runCgroupName(`load${createdCount++}`));
      containment = new Containment({ version: placement.own.version, path }, limits, prepareParent(placement));
      mkdirSync(path);
      applyLimits(containment.cgroup, limits);
      return containment;
    } catch (error) {
      attempt(() => containment && rmdirSync(containment.cgroup.path));
      containment?.restoreParent();
      throw cannotContain(error);
    }
  }

  /** To be added to the environment of every process that is admitted. */
  get environment(): Record<string, string> {
    return { [RUN_MARKER]: basename(this.cgroup.path) };
  }

  admit(pid: number): void {
    try {
      writeControl(join(this.cgroup.path, 'cgroup.procs'), pid);
    } catch (error) {
      throw cannotContain(error);
    }
  }

  async remove(note: (text: string) => void): Promise<void> {
    if (await removeRunCgroup(this.cgroup.path)) this.restoreParent();
    else
      note(
        `${this.cgroup.path} holds a process that this run did not start. The next run removes it once it is empty.`,
      );
  }
}

function cannotContain(error: unknown): Failure {
  const why =
    error instanceof Unavailable
      ? error.message
      : `${causeText(error)}. Run "memory-pressure doctor", or bound the run with -limit.`;
  return new Failure(`the load cannot be contained, so nothing was allocated: ${why}`);
}
