// systemd owns every cgroup that it has not delegated, and may rewrite it at any time: https://systemd.io/CGROUP_DELEGATION/
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, relative } from 'node:path';
import { isRoot } from '../proc/privilege.js';
import { ancestry, type OwnCgroup } from './cgroup.js';

export interface Unit {
  readonly name: string;
  readonly path: string;
  /** Whether its cgroup is ours to subdivide. */
  readonly isDelegated: boolean;
  /** Whether systemd ends all its processes when the kernel kills one. Undefined where systemd does not tell. */
  readonly stopsOnOom: boolean | undefined;
}

const UNIT = /\.(scope|service)$/;
const USER_MANAGER = /^user@(\d+)\.service$/;
const ANSWER_LIMIT_MS = 30_000;

/** systemd puts an underscore before a name that could be taken for a control file. */
const unitNames = ({ path, mountPath }: OwnCgroup): string[] =>
  relative(mountPath, path)
    .split('/')
    .map((name) => name.replace(/^_/, ''));

function showUnit(name: string, userId: string | undefined): Record<string, string | undefined> {
  if (userId !== undefined && Number(userId) !== process.geteuid?.()) return {};
  const words = [...(userId === undefined ? [] : ['--user']), 'show', '--property=Delegate,OOMPolicy', '--', name];
  const { stdout } = spawnSync('systemctl', words, { encoding: 'utf8', timeout: ANSWER_LIMIT_MS });
  return Object.fromEntries((stdout ?? '').split('\n').map((line) => line.split('=')));
}

/** The unit that we run in, where systemd manages cgroup v2. */
export function ownUnit(own: OwnCgroup): Unit | undefined {
  if (own.version !== 2 || !existsSync('/run/systemd/system')) return undefined;
  const [outer, inner] = ancestry(own)
    .reverse()
    .filter((path) => UNIT.test(path));
  const userId = inner === undefined ? undefined : USER_MANAGER.exec(basename(outer ?? ''))?.[1];
  const path = userId === undefined ? outer : inner;
  if (path === undefined) return undefined;
  const name = unitNames({ ...own, path }).at(-1) ?? '';
  const { Delegate, OOMPolicy } = showUnit(name, userId);
  // A user's manager is delegated too, but to that manager.
  const isDelegated = Delegate === 'yes' && !USER_MANAGER.test(name);
  return { name, path, isDelegated, stopsOnOom: OOMPolicy === undefined ? undefined : OOMPolicy !== 'continue' };
}

/** The cgroup of the user's systemd that a path lies in: the unit that distributions have systemd-oomd watch. */
export function userManagerAbove(path: string): string | undefined {
  const names = path.split('/');
  const index = names.findIndex((name) => USER_MANAGER.test(name));
  return index < 0 ? undefined : names.slice(0, index + 1).join('/');
}

/** Root asks the system's manager, and anyone else their own. */
export function managerCommand(): string {
  return isRoot() ? 'systemd-run' : 'systemd-run --user';
}

/** The innermost slice of that manager's that we are in. A scope in it stays under the slice's limits. */
function ownSlice(own: OwnCgroup): string | undefined {
  const names = unitNames(own);
  const start = isRoot() ? 0 : names.indexOf(`user@${process.geteuid?.()}.service`) + 1;
  if (!isRoot() && start === 0) return undefined;
  const end = names.findIndex((name, index) => index >= start && !name.endsWith('.slice'));
  return names.slice(start, end < 0 ? undefined : end).at(-1);
}

/** The words that start a program in a fresh scope, under the same pid. A delegated scope outlives an OOM kill. */
export function scopeCommand(own: OwnCgroup, delegated: readonly string[], name?: string): string[] {
  const slice = ownSlice(own);
  return [
    ...managerCommand().split(' '),
    ...['--scope', '--collect', '--no-ask-password', '--description=The load of memory-pressure'],
    `--property=Delegate=${delegated.join(' ')}`,
    ...(slice ? [`--slice=${slice}`] : []),
    // --quiet also hides why a scope failed, and only a named one has its stderr read.
    name ? `--unit=${name}` : '--quiet',
    '--',
  ];
}
