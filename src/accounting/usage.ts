import { formatMib } from '../core/units.js';
import { zfsCacheBytes } from '../kernel/proc/machine.js';
import type { Meminfo } from '../kernel/proc/meminfo.js';

export const SWAP_FREE_ABOVE_TOTAL = 'SwapFree is above SwapTotal, so the swap in use is unknown';

/** Undefined when it is missing or impossible. Some kernels let SwapFree wrap around once swap is switched off. */
export function swapFreeKb({ SwapTotal, SwapFree }: Meminfo): number | undefined {
  if (SwapTotal === 0) return 0;
  return SwapTotal !== undefined && SwapFree !== undefined && SwapFree <= SwapTotal ? SwapFree : undefined;
}

export function swapUsedKb(meminfo: Meminfo): number | undefined {
  const freeKb = swapFreeKb(meminfo);
  return freeKb === undefined ? undefined : (meminfo.SwapTotal ?? 0) - freeKb;
}

export function hugetlbKb({ Hugetlb, HugePages_Total = 0, Hugepagesize = 0 }: Meminfo): number {
  return Hugetlb ?? HugePages_Total * Hugepagesize;
}

/** Memory as the Nokia 770's notifier counted it. */
export function lowmemUsage(meminfo: Meminfo): { allowedKb: number; usedKb: number } | undefined {
  const { MemTotal, MemFree, Cached, Buffers = 0, SwapCached = 0, SReclaimable = 0 } = meminfo;
  if (!MemTotal || MemFree === undefined || Cached === undefined) return undefined;
  const allowedKb = MemTotal - hugetlbKb(meminfo);
  const pageCacheKb = Cached + Buffers + SwapCached;
  return { allowedKb, usedKb: allowedKb - (pageCacheKb + (swapFreeKb(meminfo) ?? 0) + SReclaimable + MemFree) };
}

export function zfsNote(procRoot: string): string | undefined {
  const bytes = zfsCacheBytes(procRoot);
  return bytes
    ? `ZFS holds ${formatMib(bytes)} of cache (ARC), which MemAvailable and the estimates do not count`
    : undefined;
}
