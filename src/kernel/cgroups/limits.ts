// The limits of the load's cgroup: those that the user asked for, and those that it would otherwise escape.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, Unavailable } from '../../core/errors.js';
import { listOptional, readOptional, writeControl } from '../proc/files.js';
import { parseMeminfo } from '../proc/meminfo.js';
import { CGROUP_FILES, type Cgroup, type CgroupLimits, UNLIMITED_BYTES } from './cgroup.js';

export const NO_LIMITS: CgroupLimits = { maxBytes: Infinity, highBytes: Infinity, swapBytes: Infinity };

const OTHER_LIMIT_FILE =
  /^((pids|cpu|io|rdma|misc|hugetlb\.[\w.]+|memory\.zswap)\.max|memory\.swap\.high|cpuset\.(cpus|mems))$/;

interface OtherLimit {
  readonly file: string;
  readonly text: string;
  readonly path: string;
}

export const controllerOf = ({ file }: OtherLimit): string => file.slice(0, file.indexOf('.'));

/** Smaller is tighter. NaN for a list of devices or CPUs. */
function sizeOf({ file, text }: OtherLimit): number {
  if (file.startsWith('cpuset')) return Number.NaN;
  const [amount, period = 1] = text.split(' ').map(Number);
  return (amount ?? Number.NaN) / period;
}

function isSet(limit: OtherLimit): boolean {
  const { file, text } = limit;
  if (file.startsWith('cpuset')) return text !== '';
  return !text.startsWith('max') && /(^|[ =])\d+( |$)/m.test(text) && !(sizeOf(limit) >= UNLIMITED_BYTES);
}

/** Limits other than memory's three, on these v2 cgroups. The cgroups go from the innermost outward. */
export function otherLimitsOn(paths: readonly string[]): OtherLimit[] {
  return paths.flatMap((path) =>
    listOptional(path)
      .filter((file) => OTHER_LIMIT_FILE.test(file))
      .map((file) => ({ path, file, text: readOptional(join(path, file)) ?? '' }))
      .filter(isSet),
  );
}

/** Without those that the new place has anyway, as systemd's default pids.max. */
export function limitsLostBetween(leftPaths: readonly string[], newPaths: readonly string[]): OtherLimit[] {
  const there = otherLimitsOn(newPaths);
  return otherLimitsOn(leftPaths).filter(
    (limit) => !there.some((other) => other.file === limit.file && sizeOf(other) <= sizeOf(limit)),
  );
}

/** Sets the tightest of each kind on a cgroup, and says which were carried over and which could not be. */
export function carryOver(limits: readonly OtherLimit[], target: string, note: (text: string) => void): void {
  const carried: string[] = [];
  const describe = ({ file, text }: OtherLimit): string => `${file} (${text.replaceAll('\n', ', ')})`;
  for (const file of new Set(limits.map((limit) => limit.file))) {
    const ofKind = limits
      .filter((limit) => limit.file === file)
      .sort((left, right) => sizeOf(left) - sizeOf(right) || 0);
    const [tightest] = ofKind as [OtherLimit];
    const isWritten = attempt(() => tightest.text.split('\n').map((line) => writeControl(join(target, file), line)));
    if (isWritten) carried.push(describe(tightest));
    // Two lists of devices have no tightest. An inner cpuset already lies within the outer.
    const isMergeable = file.startsWith('cpuset') || !Number.isNaN(sizeOf(tightest));
    for (const lost of isWritten ? (isMergeable ? [] : ofKind.slice(1)) : [tightest])
      note(`warning: the load leaves ${lost.path}, and its ${describe(lost)} cannot be kept`);
  }
  if (carried.length > 0) note(`the load gets its own copy of the limits that it leaves: ${carried.join(', ')}`);
}

/** Returns the files that it wrote. */
export function applyLimits({ version, path }: Cgroup, { maxBytes, highBytes, swapBytes }: CgroupLimits): string[] {
  if (version === 1 && highBytes < Infinity)
    throw new Unavailable('cgroup v1 has no memory.high', 'Leave out -memoryHigh.');
  const swapFile = version === 1 ? 'memory.memsw.limit_in_bytes' : 'memory.swap.max';
  const accountsSwap = existsSync(join(path, swapFile));
  if (swapBytes < Infinity && !accountsSwap && parseMeminfo(readOptional('/proc/meminfo') ?? '').SwapTotal)
    throw new Unavailable(
      'this kernel does not account swap by cgroup',
      'Boot with swapaccount=1, or leave out -swapMax.',
    );
  const values = Object.entries({
    [CGROUP_FILES[version].limit]: maxBytes,
    'memory.high': highBytes,
    [swapFile]: accountsSwap ? swapBytes + (version === 1 ? maxBytes : 0) : Infinity,
  }).filter(([, bytes]) => bytes < Infinity);
  for (const [file, bytes] of values) writeControl(join(path, file), bytes);
  return values.map(([file]) => join(path, file));
}
