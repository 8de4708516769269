// The cgroups that runs make: how they are named, recognised and removed.
import { readdirSync, rmdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt, errorCode } from '../../core/errors.js';
import { readOptional, writeControl } from '../proc/files.js';
import { environmentOf, isMarked, isOwnerGone, type RunId } from '../proc/run-processes.js';
import { ancestry, ownCgroup } from './cgroup.js';

/** Holds the cgroup's name in the environment of a contained load. */
export const CGROUP_VARIABLE = 'MEMORY_PRESSURE_CGROUP';

const NAME = /^memory-pressure-(\d+-\d+-\d+)-(?:load(\d+)|monitor)$/;
const REMOVAL_ATTEMPTS = 100;
const REMOVAL_PAUSE_MS = 30;

export function runCgroupName({ owner, number }: RunId, role: 'load' | 'monitor'): string {
  return `memory-pressure-${owner}-${role === 'load' ? `load${number}` : role}`;
}

export function isLoadCgroup(path: string): boolean {
  return NAME.exec(basename(path))?.[2] !== undefined;
}

export function membersOf(path: string): number[] {
  return (readOptional(join(path, 'cgroup.procs')) ?? '').split('\n').filter(Boolean).map(Number);
}

function childCgroups(path: string): string[] {
  const entries = attempt(() => readdirSync(path, { withFileTypes: true })) ?? [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(path, name));
}

/** The deepest first, and the cgroup itself last. */
function subtreeOf(path: string): string[] {
  return [...childCgroups(path).flatMap(subtreeOf), path];
}

/** Ends what is left of the load, and removes its cgroup with any that it made inside. False when a process that we did not start keeps it in use. */
export async function removeLoadCgroup(path: string): Promise<boolean> {
  const [, owner, number] = NAME.exec(basename(path)) ?? [];
  for (let round = 0; round < REMOVAL_ATTEMPTS; round++) {
    const subtree = subtreeOf(path);
    try {
      for (const inner of subtree.slice(0, -1)) attempt(() => rmdirSync(inner));
      rmdirSync(path);
      return true;
    } catch (error) {
      if (errorCode(error) !== 'EBUSY') return errorCode(error) === 'ENOENT';
    }
    for (const pid of subtree.flatMap(membersOf)) {
      const environment = await environmentOf(pid);
      const isOurs =
        isMarked(environment, `${owner}-${number}`) || environment.includes(`${CGROUP_VARIABLE}=${basename(path)}`);
      if (isOurs) attempt(() => process.kill(pid, 'SIGKILL'));
    }
    await sleep(REMOVAL_PAUSE_MS);
  }
  return false;
}

/** Undoes the monitor's move into a leaf cgroup, so that processes can join the parent again. Not while a cgroup there may need its limit. */
export function stepBack(leaf: string): boolean {
  const parent = dirname(leaf);
  if (childCgroups(parent).some((sibling) => sibling !== leaf)) return false;
  attempt(() => writeControl(join(parent, 'cgroup.subtree_control'), '-memory'));
  for (const pid of membersOf(leaf)) attempt(() => writeControl(join(parent, 'cgroup.procs'), pid));
  return attempt(() => [rmdirSync(leaf)]) !== undefined;
}

/** Removes what killed runs left beside us, above us, and in a cgroup there that a monitor had to itself. Returns the paths. */
export async function clearAbandonedCgroups(): Promise<string[]> {
  const own = ownCgroup();
  const near = (own ? ancestry(own) : []).flatMap(childCgroups);
  const abandoned = [...new Set([...near, ...near.flatMap(childCgroups)])].filter((path) => {
    const owner = NAME.exec(basename(path))?.[1];
    return owner !== undefined && isOwnerGone(owner);
  });
  const removed: string[] = [];
  for (const path of abandoned.filter(isLoadCgroup)) if (await removeLoadCgroup(path)) removed.push(path);
  return [...removed, ...abandoned.filter((path) => !isLoadCgroup(path) && stepBack(path))];
}
