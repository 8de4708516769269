import { readdirSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { KIB } from '../../core/units.js';
import { readKernelText } from '../proc/kernel-text.js';
import { parsePressure } from '../proc/pressure.js';
import type { OwnCgroup } from './cgroup.js';

export interface CgroupSize {
  /** From the top of the hierarchy. */
  readonly name: string;
  /** Without the page cache and reclaimable slab. Absent for one with cgroups below it, which would hide them. */
  readonly sizeKb?: number;
  readonly stallUs: number;
  /** How often it met a limit of its own. */
  readonly limitHits: number;
  /** How often its own limit, or one below it, called the OOM killer. v1 does not count that. */
  readonly limitOoms: number;
}

/** Bounds the work on a machine that leaks cgroups. */
const MOST_CGROUPS = 2000;
const SIZE_LINES = { 1: /^(?:rss|shmem|swap) (\d+)/gm, 2: /^(?:anon|shmem|kernel|sock) (\d+)/gm };

function total(text: string, lines: RegExp): number {
  let sum = 0;
  for (const [, value] of text.matchAll(lines)) sum += Number(value);
  return sum;
}

function sizeOf(name: string, path: string, version: 1 | 2, isLeaf: boolean): CgroupSize {
  const read = (file: string): string => readKernelText(`${path}/memory.${file}`);
  const stat = isLeaf ? read('stat') : '';
  // `kernel` holds the caches of files' names too, and zswap's pool, whose pages swap.current counts.
  const twiceOrDroppable = /^kernel /m.test(stat)
    ? /^(?:swapcached|slab_reclaimable|zswap) (\d+)/gm
    : /^swapcached (\d+)/gm;
  const statBytes = total(stat, SIZE_LINES[version]) - total(stat, twiceOrDroppable);
  if (version === 1)
    return {
      name,
      sizeKb: isLeaf ? statBytes / KIB : undefined,
      stallUs: 0,
      limitHits: Number(read('failcnt')),
      limitOoms: 0,
    };
  return {
    name,
    sizeKb: isLeaf ? Math.round((statBytes + Number(read('swap.current'))) / KIB) : undefined,
    stallUs: isLeaf ? (parsePressure(read('pressure')).some?.totalUs ?? 0) : 0,
    limitHits: total(read('events.local'), /^(?:high|max) (\d+)/gm),
    limitOoms: name.lastIndexOf('/') === 0 ? total(read('events'), /^oom (\d+)/gm) : 0,
  };
}

/** Every memory cgroup but the top one. */
export function readCgroupSizes({ version, mountPath }: OwnCgroup): CgroupSize[] {
  const [names, sizes] = [[''], [] as CgroupSize[]];
  for (const name of names) {
    const path = mountPath + name;
    const hasMemoryBelow = version === 1 || /\bmemory\b/.test(readKernelText(`${path}/cgroup.subtree_control`));
    const entries = (hasMemoryBelow && attempt(() => readdirSync(path, { withFileTypes: true }))) || [];
    const children = entries.filter((entry) => entry.isDirectory()).map((entry) => `${name}/${entry.name}`);
    names.push(...children.slice(0, Math.max(0, MOST_CGROUPS - names.length)));
    if (name !== '') sizes.push(sizeOf(name, path, version, children.length === 0));
  }
  return sizes;
}
