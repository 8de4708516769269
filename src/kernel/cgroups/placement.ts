import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, Unavailable } from '../../core/errors.js';
import { readOptional } from '../proc/files.js';
import { ancestry, type OwnCgroup, ownCgroup } from './cgroup.js';
import { membersOf } from './run-cgroups.js';

/** Where a fresh memory cgroup can be made. */
export interface Placement {
  readonly own: OwnCgroup;
  readonly parentPath: string;
  /**
   * What the parent needs first. On v2 it must hand the memory controller down, and only the real root may do that
   * while it holds a process, so elsewhere the monitor steps aside into a leaf.
   */
  readonly preparation: 'none' | 'enable' | 'step-aside';
}

function isWritable(path: string): boolean {
  const check = (file: string): void => accessSync(join(path, file), constants.W_OK);
  return attempt(() => ['.', 'cgroup.procs'].map(check)) !== undefined;
}

function listsMemory(path: string, file: string): boolean {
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

/** Finds the nearest place, and changes nothing. */
export function findPlacement(): Placement {
  const own = ownCgroup();
  if (!own)
    throw new Unavailable(
      'no memory cgroup is mounted',
      'Mount cgroup2 on /sys/fs/cgroup, or bound the run with -limit.',
    );
  if (own.version === 1) {
    if (isWritable(own.path)) return { own, parentPath: own.path, preparation: 'none' };
    throw new Unavailable(`${own.path} is not writable`, 'On cgroup v1, run as root; or bound the run with -limit.');
  }
  for (const parentPath of ancestry(own)) {
    const preparation = preparationOf(parentPath);
    if (preparation) return { own, parentPath, preparation };
  }
  throw new Unavailable(
    `no cgroup from ${own.path} upward is both writable and free to hand down the memory controller`,
    'Run as root, in a delegated cgroup, or where systemd-run --user works; or bound the run with -limit.',
  );
}
