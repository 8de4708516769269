// The cgroup that a user means by a path, a unit's name or a container's id.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { attempt, UsageError } from '../../core/errors.js';
import { listOf, quoted } from '../../core/text.js';
import { monotonicMs } from '../calls/clock.js';
import { isKernelFile } from '../proc/files.js';
import { type Cgroup, versionAt } from './cgroup.js';

/** As Docker, Podman, containerd and CRI-O name it, with systemd or without. A conmon beside it is no container. */
const CONTAINER = /^(?:(?:docker|libpod|crio|cri-containerd)-)?([0-9a-f]{64})(?:\.scope)?$/;
const CONTAINER_ID = /^(?:\w[\w-]*:\/\/)?([0-9a-f]{6,64})$/;
const RESTART_WAIT = { limitMs: 10_000, pauseMs: 50 };

function cgroupsUnder(topPath: string): string[] {
  const paths = [topPath];
  for (const path of paths) {
    const entries = attempt(() => readdirSync(path, { withFileTypes: true })) ?? [];
    for (const entry of entries) if (entry.isDirectory()) paths.push(join(path, entry.name));
  }
  return paths.filter((path) => versionAt(path));
}

function search(name: string, sysRoot: string): Cgroup | undefined {
  const tops = [join(sysRoot, 'fs/cgroup/memory'), join(sysRoot, 'fs/cgroup')];
  const id = CONTAINER_ID.exec(name)?.[1];
  const isMeant = (folder: string): boolean =>
    [name, `${name}.service`, `${name}.scope`].includes(folder) ||
    (id !== undefined && CONTAINER.exec(folder)?.[1]?.startsWith(id) === true);
  const exact = [name, ...tops.map((top) => join(top, name))].find((path) => versionAt(path));
  const searched =
    exact || (name.includes('/') && !id) ? [] : cgroupsUnder(tops.find((top) => versionAt(top)) ?? `${tops[1]}`);
  const found = searched.filter((path) => isMeant(basename(path)));
  if (found.length > 1)
    throw new UsageError(`-cgroup ${quoted(name)} could mean ${listOf(found)}. Give one of these folders.`);
  const path = exact ?? found[0];
  const version = path === undefined ? undefined : versionAt(path);
  return path && version ? { version, path: resolve(path) } : undefined;
}

function isRestarting(unit: string): boolean {
  const { stdout } = spawnSync('systemctl', ['is-active', '--', unit], {
    encoding: 'utf8',
    timeout: RESTART_WAIT.limitMs,
  });
  return /^(de)?activating|^active/.test(stdout ?? '');
}

/** A service that is between two starts is waited for. */
export function findCgroup(name: string, sysRoot: string): Cgroup {
  let found = search(name, sysRoot);
  const waits = !found && isKernelFile(sysRoot) && isRestarting(basename(name));
  for (const endMs = monotonicMs() + RESTART_WAIT.limitMs; waits && !found && monotonicMs() < endMs; ) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RESTART_WAIT.pauseMs);
    found = search(name, sysRoot);
  }
  if (found) return found;
  throw new UsageError(
    `-cgroup ${quoted(name)} is not a memory cgroup. Give the name of a unit that is running, a container's id, or a folder under ${sysRoot}/fs/cgroup.`,
  );
}
