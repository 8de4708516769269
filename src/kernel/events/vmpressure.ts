// https://docs.kernel.org/admin-guide/cgroup-v1/memory.html#memory-pressure
import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { causeText, Unavailable } from '../../core/errors.js';
import { isKernelFile, writeControl } from '../proc/files.js';
import { isRoot } from '../proc/privilege.js';
import { createEventfd } from './event-poller.js';

export const PRESSURE_LEVELS = ['low', 'medium', 'critical'] as const;

export function hasPressureLevels(directory: string): boolean {
  return existsSync(join(directory, 'memory.pressure_level'));
}

/** Returns an eventfd that is signalled at this level and at every higher one. Closing it unregisters. */
export function listenToLevel(directory: string, level: (typeof PRESSURE_LEVELS)[number]): number {
  if (!hasPressureLevels(directory)) {
    throw new Unavailable(
      `${directory} has no memory.pressure_level, which only cgroup v1 offers`,
      'On cgroup v2 use psi_trig.',
    );
  }
  const controlPath = join(directory, 'cgroup.event_control');
  if (!isKernelFile(controlPath)) {
    throw new Unavailable(
      `${directory} is a saved copy, and is never written to`,
      'Pressure levels need a live cgroup.',
    );
  }
  const eventfd = createEventfd();
  let levelFd: number | undefined;
  try {
    levelFd = openSync(join(directory, 'memory.pressure_level'), 'r');
    writeControl(controlPath, `${eventfd} ${levelFd} ${level}`);
    return eventfd;
  } catch (error) {
    closeSync(eventfd);
    const remedy = `${isRoot() ? 'It needs' : 'Run as root, with'} the cgroup mounted writable, on a kernel without PREEMPT_RT.`;
    throw new Unavailable(`cannot listen to memory.pressure_level in ${directory} (${causeText(error)})`, remedy);
  } finally {
    if (levelFd !== undefined) closeSync(levelFd);
  }
}
