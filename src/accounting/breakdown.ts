// The `free` table, after famzah's free.pl.
import type { Meminfo } from '../kernel/proc/meminfo.js';
import { available } from './estimates.js';
import { SWAP_FREE_ABOVE_TOTAL, swapFreeKb, swapUsedKb } from './usage.js';
import type { Watermarks } from './watermarks.js';

/** In kB. `null` where meminfo lacks a part. */
export type Sizes = Record<string, number | null>;

export interface Breakdown {
  readonly mem: Sizes;
  readonly avail: Sizes;
  readonly swap: Sizes;
  /** Why values are missing or stand in for others. */
  readonly notes: string[];
}

const PARTS = {
  anonymous: ['Active(anon)', 'Inactive(anon)'],
  kernel: ['SUnreclaim', 'PageTables', 'KernelStack'],
  caches: ['Active(file)', 'Inactive(file)', 'SReclaimable'],
};

export const EXTENDED_LISTS: Readonly<Record<string, Readonly<Record<string, readonly string[]>>>> = {
  'Extended memory usage': {
    ...Object.fromEntries(
      ['Buffers', 'Cached', 'SwapCached', 'Shmem', 'AnonPages', 'Mapped'].map((label) => [label, [label]]),
    ),
    'Unevict+Mlocked': ['Unevictable', 'Mlocked'],
    'Dirty+Writeback': ['Dirty', 'Writeback'],
    'NFS+Bounce': ['NFS_Unstable', 'Bounce'],
  },
  'Extended caches': Object.fromEntries(PARTS.caches.map((label) => [label, [label]])),
};

export function sumKb(meminfo: Meminfo, labels: readonly string[]): number | null {
  const kb = labels.reduce((sum, label) => sum + (meminfo[label] ?? Number.NaN), 0);
  return Number.isNaN(kb) ? null : kb;
}

export function sumEach(meminfo: Meminfo, sums: Readonly<Record<string, readonly string[]>>): Sizes {
  return Object.fromEntries(Object.entries(sums).map(([name, labels]) => [name, sumKb(meminfo, labels)]));
}

export function breakDown(meminfo: Meminfo, watermarks: Watermarks | undefined): Breakdown {
  const notes: string[] = [];
  const total = meminfo.MemTotal ?? null;
  const restOf = (labels: string[], name: string): number | null => {
    const partsKb = sumKb(meminfo, labels);
    if (total === null || partsKb === null) return null;
    if (partsKb <= total) return total - partsKb;
    notes.push(`${name} has no value: the parts add up to more than MemTotal, as they can in a container`);
    return null;
  };
  const allParts = Object.values(PARTS).flat();
  const missing = allParts.filter((label) => meminfo[label] === undefined);
  if (missing.length > 0) notes.push(`some cells have no value: meminfo has no ${missing.join(', ')}`);
  const { kb: availableKb, reason, substitute } = available(meminfo, watermarks);
  if (reason) notes.push(`available has no value: ${reason}`);
  if (substitute) notes.push(`this kernel has no MemAvailable, so available is ${substitute}`);
  if (meminfo.SwapTotal && swapFreeKb(meminfo) === undefined) notes.push(SWAP_FREE_ABOVE_TOTAL);
  return {
    mem: {
      total,
      used: restOf(['MemFree'], 'used'),
      free: meminfo.MemFree ?? null,
      ...sumEach(meminfo, PARTS),
      others: restOf(['MemFree', ...allParts], 'others'),
    },
    avail: { used: total === null || availableKb === null ? null : total - availableKb, free: availableKb },
    swap: { total: meminfo.SwapTotal ?? null, used: swapUsedKb(meminfo) ?? null, free: swapFreeKb(meminfo) ?? null },
    notes,
  };
}
