import { freemem } from 'node:os';
import { join } from 'node:path';
import { ancestry, CGROUP_FILES, ownCgroup, UNLIMITED_BYTES } from '../../kernel/cgroups/cgroup.js';
import { readOptionalNumber } from '../../kernel/proc/files.js';

/** Returns what tells how much this process can take before it meets pressure. Call it once inside the cgroup. */
export function createRoomGauge(): () => number {
  const own = ownCgroup();
  const files = CGROUP_FILES[own?.version ?? 2];
  const limits = (own ? ancestry(own) : []).map((path) => ({
    usagePath: join(path, files.usage),
    bytes: Math.min(...[files.limit, 'memory.high'].map((file) => readOptionalNumber(join(path, file)) ?? Infinity)),
  }));
  const binding = limits.filter(({ bytes }) => bytes < UNLIMITED_BYTES);
  return () =>
    Math.min(freemem(), ...binding.map(({ usagePath, bytes }) => bytes - (readOptionalNumber(usagePath) ?? bytes)));
}
