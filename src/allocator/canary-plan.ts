import { totalmem } from 'node:os';
import type { Settings } from '../core/options.js';
import { MIB } from '../core/units.js';
import { effectiveLimits, ownCgroup } from '../kernel/cgroups/cgroup.js';
import { findCacheDirectory, ON_DISK } from './options.js';
import type { CanaryConfig } from './protocol.js';

/** About the code of a desktop program. */
const FILE_BYTES = 36 * MIB;
const LIGHT_FILE_BYTES = 4 * MIB;
/** In a small cgroup, the canary must not be the pressure. */
const LARGEST_SHARE = 1 / 8;

export function canaryFileBytes(reachBytes: number): number {
  return Math.min(FILE_BYTES, Math.ceil((reachBytes * LARGEST_SHARE) / MIB) * MIB);
}

export function blindCanaryNote(cause: string): string {
  return `warning: the canary cannot detect a freeze in which the kernel evicts program code, because ${cause}. Name a folder on disk with -cacheDir`;
}

export function planCanary(
  settings: Settings,
  note: (text: string) => void,
  place: Omit<CanaryConfig, 'fileSet'>,
): CanaryConfig {
  const directory = findCacheDirectory(settings);
  if (directory === undefined) note(blindCanaryNote(`no temporary folder is ${ON_DISK}`));
  const bytes = place.isLight
    ? LIGHT_FILE_BYTES
    : canaryFileBytes(
        place.isOutside ? Math.min(totalmem(), effectiveLimits(ownCgroup()).maxBytes) : settings.reachBytes(),
      );
  return { fileSet: directory === undefined ? undefined : { directory, bytes }, ...place };
}
