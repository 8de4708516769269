import type { Settings } from '../core/options.js';
import { MIB } from '../core/units.js';
import { findCacheDirectory, ON_DISK } from './options.js';
import type { CanaryConfig } from './protocol.js';

/** About the code of a desktop program. */
const FILE_BYTES = 36 * MIB;
/** In a small cgroup, the canary must not be the pressure. */
const LARGEST_SHARE = 1 / 8;

export function canaryFileBytes(reachBytes: number): number {
  return Math.min(FILE_BYTES, Math.ceil((reachBytes * LARGEST_SHARE) / MIB) * MIB);
}

export function blindCanaryNote(cause: string): string {
  return `warning: the canary cannot feel the freeze in which programs lose their code, because ${cause}. Name a folder on disk with -cacheDir`;
}

export function planCanary(settings: Settings, note: (text: string) => void): CanaryConfig {
  const directory = findCacheDirectory(settings);
  if (directory !== undefined) return { fileSet: { directory, bytes: canaryFileBytes(settings.reachBytes()) } };
  note(blindCanaryNote(`no temporary folder is ${ON_DISK}`));
  return {};
}
