import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, Unavailable } from '../../core/errors.js';
import { readOptional } from '../proc/files.js';
import { isRoot } from '../proc/privilege.js';
import { ancestry, type OwnCgroup } from './cgroup.js';
import { membersOf } from './run-cgroups.js';

/** Where a fresh memory cgroup can be made. */
export interface Placement {
  readonly parentPath: string;
  /**
   * What the parent needs first. On v2 it must enable the memory controller for its children, and only the real root may do that
   * while it holds a process, so elsewhere the monitor steps aside into a leaf.
   */
  readonly preparation: 'none' | 'enable' | 'step-aside';
}

/** A run can also do without a cgroup, and a calibration cannot. */
export class NoContainment extends Unavailable {
  constructor(
    reason: string,
    readonly fix: string,
  ) {
    super(reason, `${fix}; or bound the run with -limit.`);
  }
}

export function isWritable(path: string): boolean {
  const check = (file: string): void => accessSync(join(path, file), constants.W_OK);
  return attempt(() => ['.', 'cgroup.procs'].map(check)) !== undefined;
}

export function listsMemory(path: string, file: string): boolean {
  return readOptional(join(path, file))?.split(' ').includes('memory') ?? false;
}

function preparationOf(path: string): Placement['preparation'] | undefined {
  if (!isWritable(path)) return undefined;
  if (listsMemory(path, 'cgroup.subtree_control')) return 'none';
  if (!listsMemory(path, 'cgroup.controllers')) return undefined;
  const members = membersOf(path);
  const isRealRoot = !existsSync(join(path, 'cgroup.type'));
  if (isRealRoot || members.length === 0) return 'enable';
  return members.length === 1 && members[0] === process.pid ? 'step-aside' : undefined;
}

/** Why no cgroup at all can have a memory limit. */
export function missingController(own: OwnCgroup | undefined): Unavailable | undefined {
  const isSwitchedOff =
    /^memory\s.*\s0$/m.test(readOptional('/proc/cgroups') ?? '') ||
    (/(^| )cgroup_disable=\S*memory/.test(readOptional('/proc/cmdline') ?? '') &&
      !(own && (own.version === 1 || listsMemory(own.mountPath, 'cgroup.controllers'))));
  if (isSwitchedOff) {
    return new NoContainment(
      'the kernel was booted with its memory controller off (cgroup_disable=memory)',
      'Boot without that, or on a Raspberry Pi add cgroup_enable=memory to cmdline.txt',
    );
  }
  if (!own) return new NoContainment('no memory cgroup is mounted', 'Mount cgroup2 on /sys/fs/cgroup');
  if (own.version === 1 || listsMemory(own.mountPath, 'cgroup.controllers')) return undefined;
  return new NoContainment(
    `${own.mountPath} has no memory controller`,
    'Have the host delegate it to this container, or use a kernel with CONFIG_MEMCG',
  );
}

/** The places where a cgroup can be made, the nearest first, up to `topPath`. It changes nothing. */
export function placementsOf(own: OwnCgroup, topPath = own.mountPath): Placement[] {
  if (own.version === 1) return isWritable(own.path) ? [{ parentPath: own.path, preparation: 'none' }] : [];
  return ancestry({ ...own, mountPath: topPath }).flatMap((parentPath) => {
    const preparation = preparationOf(parentPath);
    return preparation ? [{ parentPath, preparation }] : [];
  });
}

export function noPlacement(own: OwnCgroup): Unavailable {
  if (own.version === 2 && isWritable(own.path) && listsMemory(own.path, 'cgroup.controllers')) {
    return new NoContainment(
      `${own.path} holds other processes, so it cannot enable the memory controller for child cgroups`,
      'Make memory-pressure its only process, as with exec',
    );
  }
  const asUser =
    own.version === 1
      ? 'On cgroup v1, run as root'
      : 'Run as root, in a delegated cgroup, or where systemd-run --user works';
  return new NoContainment(
    own.version === 1
      ? `${own.path} is not writable`
      : `no cgroup from ${own.path} upward is both writable and able to enable the memory controller for child cgroups`,
    isRoot() ? 'Mount the cgroup filesystem writable, as a privileged container does' : asUser,
  );
}
