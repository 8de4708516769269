// The cgroups that runs make: how they are named, recognised and removed.
import { readlinkSync, rmdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt, errorCode } from '../../core/errors.js';
import { listOptional, readOptional } from '../proc/files.js';
import { readProcessStat } from '../proc/processes.js';
import { ancestry, ownCgroup } from './cgroup.js';

/** Holds the cgroup's name in the environment of a contained load, and so tells its descendants from strangers. */
export const RUN_MARKER = 'MEMORY_PRESSURE_CGROUP';

const NAME = /^memory-pressure-(\d+)-(\d+)-(\d+)-(?:load\d+|monitor)$/;
const REMOVAL_ATTEMPTS = 100;
const REMOVAL_PAUSE_MS = 30;

function pidNamespaceId(): string {
  return attempt(() => readlinkSync('/proc/self/ns/pid').replace(/\D/g, '')) ?? '0';
}

/** The name says which process made the cgroup, so a later run can tell whether that one still lives. */
export function runCgroupName(role: `load${number}` | 'monitor'): string {
  return `memory-pressure-${pidNamespaceId()}-${process.pid}-${readProcessStat(process.pid)?.startTicks}-${role}`;
}

function isAbandoned(name: string): boolean {
  const [, namespaceId, pid, startTicks] = NAME.exec(name) ?? [];
  if (namespaceId === undefined || namespaceId !== pidNamespaceId()) return false;
  const owner = readProcessStat(Number(pid));
  return !owner || owner.isZombie || owner.startTicks !== Number(startTicks);
}

export function membersOf(path: string): number[] {
  return (readOptional(join(path, 'cgroup.procs')) ?? '').split('\n').filter(Boolean).map(Number);
}

/** Ends what is left of the load, and removes its cgroup. False when a stranger's process keeps it in use. */
export async function removeRunCgroup(path: string): Promise<boolean> {
  const marker = `${RUN_MARKER}=${basename(path)}`;
  for (let round = 0; round < REMOVAL_ATTEMPTS; round++) {
    try {
      rmdirSync(path);
      return true;
    } catch (error) {
      if (errorCode(error) !== 'EBUSY') return errorCode(error) === 'ENOENT';
    }
    for (const pid of membersOf(path)) {
      const isOurs = pid > 0 && readOptional(`/proc/${pid}/environ`)?.split('\0').includes(marker);
      if (isOurs) attempt(() => process.kill(pid, 'SIGKILL'));
    }
    await sleep(REMOVAL_PAUSE_MS);
  }
  return false;
}

/** Removes what killed runs left in the places where a run from here would look. Returns the paths removed. */
export async function clearAbandonedCgroups(): Promise<string[]> {
  const own = ownCgroup();
  const removed: string[] = [];
  for (const parent of own ? ancestry(own) : []) {
    for (const name of listOptional(parent).filter(isAbandoned)) {
      if (await removeRunCgroup(join(parent, name))) removed.push(join(parent, name));
    }
  }
  return removed;
}
