import type { Meminfo } from '../kernel/proc/meminfo.js';
import { type Watermarks, watermarkMismatch } from './watermarks.js';

export const ESTIMATE_NAMES = ['kernel', 'legacy', 'modern', 'naive', 'room'] as const;
export type EstimateName = (typeof ESTIMATE_NAMES)[number];

/** Available memory in kB, or the reason why it cannot be told. */
export type Estimate =
  { readonly kb: number; readonly reason?: undefined } | { readonly kb: null; readonly reason: string };

interface Formula {
  readonly needsWatermarks: boolean;
  compute(field: (label: string) => number, marks: Watermarks, meminfo: Meminfo): number;
}

/** Of memory that can be reclaimed, half stays, but no more than the low watermarks. The kernel halves whole pages. */
function reclaimableKb(sizeKb: number, { lowKb, pageKb }: Watermarks): number {
  return sizeKb - Math.min(Math.floor(sizeKb / pageKb / 2) * pageKb, lowKb);
}

const fileKb = (field: (label: string) => number): number => field('Active(file)') + field('Inactive(file)');

const FORMULAS: Record<EstimateName, Formula> = {
  kernel: { needsWatermarks: false, compute: (field) => field('MemAvailable') },
  legacy: {
    needsWatermarks: true,
    compute: (field, marks) =>
      field('MemFree') -
      marks.lowKb +
      reclaimableKb(fileKb(field), marks) +
      reclaimableKb(field('SReclaimable'), marks),
  },
  modern: {
    needsWatermarks: true,
    compute: (field, marks, meminfo) =>
      field('MemFree') -
      marks.reserveKb +
      reclaimableKb(fileKb(field), marks) +
      reclaimableKb(meminfo.KReclaimable ?? field('SReclaimable'), marks),
  },
  naive: { needsWatermarks: false, compute: (field) => field('MemFree') + field('Buffers') + field('Cached') },
  room: {
    needsWatermarks: true,
    compute: (field, marks) => {
      // Shmem is on the anonymous lists, so the file lists already leave it out.
      const droppableKb = Math.max(0, fileKb(field) - field('Dirty') - field('Writeback') - field('Mapped'));
      return field('MemFree') + droppableKb + field('SReclaimable') - marks.minKb;
    },
  },
};

export function estimate(name: EstimateName, meminfo: Meminfo, watermarks?: Watermarks): Estimate {
  const { needsWatermarks, compute } = FORMULAS[name];
  if (needsWatermarks) {
    const reason = watermarks ? watermarkMismatch(watermarks, meminfo.MemTotal) : 'it needs the watermarks of zoneinfo';
    if (reason) return { kb: null, reason };
  }
  let missing: string | undefined;
  const field = (label: string): number => {
    const fieldKb = meminfo[label];
    if (fieldKb === undefined) missing ??= label;
    return fieldKb ?? Number.NaN;
  };
  const kb = compute(field, watermarks as Watermarks, meminfo);
  if (missing) return { kb: null, reason: `meminfo has no ${missing}` };
  if (kb > (meminfo.MemTotal ?? Infinity)) {
    const subject = name === 'kernel' ? 'MemAvailable is' : 'it comes out';
    return { kb: null, reason: `${subject} above MemTotal, as when a container's meminfo mixes in the host's numbers` };
  }
  return { kb: Math.max(0, kb) };
}

/** Every estimate. Without watermarks, only `kernel` and `naive` have values. */
export function estimateAll(meminfo: Meminfo, watermarks?: Watermarks): Record<EstimateName, Estimate> {
  const entries = ESTIMATE_NAMES.map((name) => [name, estimate(name, meminfo, watermarks)]);
  return Object.fromEntries(entries) as Record<EstimateName, Estimate>;
}

/** MemAvailable, or what stands in for it where the kernel has none. `substitute` then says what that is. */
export function available(meminfo: Meminfo, watermarks?: Watermarks): Estimate & { readonly substitute?: string } {
  if (meminfo.MemAvailable !== undefined) return estimate('kernel', meminfo);
  const legacy = estimate('legacy', meminfo, watermarks);
  if (legacy.kb !== null) return { ...legacy, substitute: 'the Linux 3.14 formula' };
  const naive = estimate('naive', meminfo);
  if (naive.kb === null) return naive;
  const substitute = `the rough MemFree + Buffers + Cached - Shmem (for the 3.14 formula, ${legacy.reason})`;
  return { kb: Math.max(0, naive.kb - (meminfo.Shmem ?? 0)), substitute };
}
