// Under memory.oom.group=1, which Kubernetes sets, an OOM kill takes every process of the cgroup and of those below it.
// It spares them only when the limit that was hit lies further down.
import { join } from 'node:path';
import { KIB, MIB } from '../../core/units.js';
import { parseEntries } from '../proc/entry-cursor.js';
import { readOptional, readOptionalNumber } from '../proc/files.js';
import { ancestry, type OwnCgroup, pageCacheBytes } from './cgroup.js';

/** For our children's start, which is charged outside the load's cgroup, and for the code that we all run. */
const MARGIN_BYTES = 48 * MIB;
const SMALLEST_CEILING_BYTES = 16 * MIB;

/** The outermost such cgroup, from this one upward. */
export function oomGroupOf(cgroup: OwnCgroup): string | undefined {
  return ancestry(cgroup).findLast((path) => readOptional(join(path, 'memory.oom.group')) === '1');
}

function roomBytesOf(path: string): number {
  const read = (file: string): number | undefined => readOptionalNumber(join(path, file));
  return (read('memory.max') ?? Infinity) - ((read('memory.current') ?? 0) - pageCacheBytes(path));
}

/** The largest limit that a load inside the group hits before any limit that would take the group. Undefined if none serves. */
export function ceilingWithin(group: OwnCgroup, wantedBytes: number): number | undefined {
  const roomBytes = Math.min(...ancestry(group).map(roomBytesOf)) - MARGIN_BYTES;
  const bytes = roomBytes < wantedBytes ? Math.floor(roomBytes / MIB) * MIB : wantedBytes;
  const availableBytes = (parseEntries(readOptional('/proc/meminfo') ?? '').MemAvailable ?? 0) * KIB;
  return bytes >= Math.min(wantedBytes, SMALLEST_CEILING_BYTES) && bytes < availableBytes ? bytes : undefined;
}
