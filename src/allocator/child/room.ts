import { freemem } from 'node:os';
import { join } from 'node:path';
import { KIB } from '../../core/units.js';
import { ancestry, CGROUP_FILES, ownCgroup, pageCacheBytes, UNLIMITED_BYTES } from '../../kernel/cgroups/cgroup.js';
import { parseEntries } from '../../kernel/proc/entry-cursor.js';
import { readOptional, readOptionalNumber } from '../../kernel/proc/files.js';

function limitsAbove(): { path: string; usagePath: string; bytes: number }[] {
  const own = ownCgroup();
  const files = CGROUP_FILES[own?.version ?? 2];
  const limits = (own ? ancestry(own) : []).map((path) => ({
    path,
    usagePath: join(path, files.usage),
    bytes: Math.min(...[files.limit, 'memory.high'].map((file) => readOptionalNumber(join(path, file)) ?? Infinity)),
  }));
  return limits.filter(({ bytes }) => bytes < UNLIMITED_BYTES);
}

/** Returns a function that gives how much this process can allocate before it meets pressure. Call it once inside the cgroup. */
export function createRoomGauge(): () => number {
  const binding = limitsAbove();
  return () =>
    Math.min(freemem(), ...binding.map(({ usagePath, bytes }) => bytes - (readOptionalNumber(usagePath) ?? bytes)));
}

/** MemAvailable, or the room under a cgroup's limit where that is less. Page cache counts as available in both. */
export function availableBytes(): number {
  const inCgroups = limitsAbove().map(
    ({ path, usagePath, bytes }) => bytes - (readOptionalNumber(usagePath) ?? bytes) + pageCacheBytes(path),
  );
  const machineKb = parseEntries(readOptional('/proc/meminfo') ?? '').MemAvailable;
  return Math.min(machineKb === undefined ? freemem() : machineKb * KIB, ...inCgroups);
}
