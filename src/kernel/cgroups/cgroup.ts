// https://docs.kernel.org/admin-guide/cgroup-v2.html
//   /proc/self/cgroup:     4:memory:/docker/1a2b     or     0::/user.slice/session-2.scope
//   /proc/self/mountinfo:  35 25 0:30 / /sys/fs/cgroup rw,nosuid - cgroup2 cgroup2 rw
import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parseEntries } from '../proc/entry-cursor.js';
import { readOptional, readOptionalNumber, unescapePath } from '../proc/files.js';

export interface Cgroup {
  readonly version: 1 | 2;
  readonly path: string;
}

export interface OwnCgroup extends Cgroup {
  readonly mountPath: string;
}

/** Infinity where there is no limit. */
export interface CgroupLimits {
  readonly maxBytes: number;
  readonly highBytes: number;
  readonly swapBytes: number;
}

export const CGROUP_FILES = {
  1: { usage: 'memory.usage_in_bytes', limit: 'memory.limit_in_bytes', events: 'memory.oom_control' },
  2: { usage: 'memory.current', limit: 'memory.max', events: 'memory.events' },
} as const;

/** v1 spells "no limit" as a number near 2^63. */
export const UNLIMITED_BYTES = 2 ** 62;

/** Finds the memory cgroup in the text of /proc/PID/cgroup. */
export function memoryCgroupIn(text: string): { version: 1 | 2; name: string } | undefined {
  const v1Name = /^\d+:(?:[^:\n]*,)?memory(?:,[^:\n]*)?:(.*)$/m.exec(text)?.[1];
  const name = v1Name ?? /^0::(.*)$/m.exec(text)?.[1];
  return name === undefined ? undefined : { version: v1Name === undefined ? 2 : 1, name };
}

export function locateCgroup(cgroupText: string, mountinfoText: string): OwnCgroup | undefined {
  const own = memoryCgroupIn(cgroupText);
  if (!own) return undefined;
  const { version, name: ownPath } = own;
  for (const line of mountinfoText.split('\n').reverse()) {
    const [mount = '', filesystem = ''] = line.split(' - ');
    const [type, , options = ''] = filesystem.split(' ');
    const isWanted = version === 2 ? type === 'cgroup2' : type === 'cgroup' && options.split(',').includes('memory');
    const [, , , root, mountPath] = mount.split(' ').map(unescapePath);
    if (!isWanted || !root || !mountPath) continue;
    const inside = relative(root, ownPath);
    if (inside.startsWith('..') || ownPath.startsWith('/..')) continue;
    return { version, path: join(mountPath, inside), mountPath };
  }
  return undefined;
}

export function cgroupOfProcess(pid: number | 'self'): OwnCgroup | undefined {
  return locateCgroup(readOptional(`/proc/${pid}/cgroup`) ?? '', readOptional('/proc/self/mountinfo') ?? '');
}

/** The memory cgroup that this process is in. */
export function ownCgroup(): OwnCgroup | undefined {
  return cgroupOfProcess('self');
}

/** The paths from the cgroup itself up to the top of its mount. */
export function ancestry({ path, mountPath }: OwnCgroup): string[] {
  const paths = [path];
  for (let at = path; at.length > mountPath.length; at = dirname(at)) paths.push(dirname(at));
  return paths;
}

export function tightestLimits(paths: readonly string[], version: 1 | 2): CgroupLimits {
  const tightest = (file: string): number =>
    Math.min(
      ...paths
        .map((path) => readOptionalNumber(join(path, file)) ?? Infinity)
        .filter((bytes) => bytes < UNLIMITED_BYTES),
    );
  return {
    maxBytes: tightest(CGROUP_FILES[version].limit),
    highBytes: tightest('memory.high'),
    swapBytes: tightest('memory.swap.max'),
  };
}

/** The tightest limits among a cgroup and its ancestors. */
export function effectiveLimits(cgroup: OwnCgroup | undefined): CgroupLimits {
  return tightestLimits(cgroup ? ancestry(cgroup) : [], cgroup?.version ?? 2);
}

/** The cgroup, ours or an ancestor, whose memory limit binds us. */
export function bindingLimit(): (Cgroup & { bytes: number }) | undefined {
  const own = ownCgroup();
  const bytes = effectiveLimits(own).maxBytes;
  const path =
    own && ancestry(own).find((at) => readOptionalNumber(join(at, CGROUP_FILES[own.version].limit)) === bytes);
  return own && path !== undefined ? { version: own.version, path, bytes } : undefined;
}

/** Undefined for a folder that is no memory cgroup. */
export function versionAt(path: string): 1 | 2 | undefined {
  const holdsAny = (files: string[]): boolean => files.some((file) => existsSync(join(path, file)));
  if (holdsAny(Object.values(CGROUP_FILES[1]))) return 1;
  return holdsAny([...Object.values(CGROUP_FILES[2]), 'memory.pressure']) ? 2 : undefined;
}

export function cgroupPressurePath(cgroup: Cgroup | undefined): string | undefined {
  const path = cgroup?.version === 2 ? join(cgroup.path, 'memory.pressure') : undefined;
  return path !== undefined && existsSync(path) ? path : undefined;
}

/** The page cache that is charged to a cgroup, which it can drop to make room. */
export function pageCacheBytes(path: string): number {
  const stat = parseEntries(readOptional(join(path, 'memory.stat')) ?? '');
  return (stat.total_active_file ?? stat.active_file ?? 0) + (stat.total_inactive_file ?? stat.inactive_file ?? 0);
}
