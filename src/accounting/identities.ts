import type { Meminfo } from '../kernel/proc/meminfo.js';
import { sumKb } from './breakdown.js';
import { hugetlbKb } from './usage.js';

export interface IdentityCheck {
  readonly identity: string;
  /** The left side minus the right. `null` when meminfo lacks a term. */
  readonly errorKb: number | null;
  readonly errorPercent: number | null;
  readonly missing: readonly string[];
  /** Memory that neither side counts, by name. */
  readonly gapKb: Readonly<Record<string, number>>;
  readonly unexplainedKb: number | null;
}

const KERNEL_TERMS = ['Slab', 'PageTables', 'KernelStack'];
const IDENTITIES: readonly (readonly string[])[] = [
  ['Active', 'Active(anon)', 'Active(file)'],
  ['Inactive', 'Inactive(anon)', 'Inactive(file)'],
  ['Slab', 'SReclaimable', 'SUnreclaim'],
  ['MemTotal', 'MemFree', 'Buffers', 'Cached', 'SwapCached', 'AnonPages', ...KERNEL_TERMS],
  ['MemTotal', 'MemFree', 'Active', 'Inactive', ...KERNEL_TERMS],
];

function gapFillers(meminfo: Meminfo, countsByList: boolean, perCpuFreeKb: number | undefined): Record<string, number> {
  const { Unevictable, Percpu, Zswap, SecPageTables, Balloon, KReclaimable = 0, SReclaimable = 0 } = meminfo;
  const { VmallocUsed = 0, KernelStack = 0 } = meminfo;
  const fillers = {
    // Unevictable pages are on neither list, but they are inside Cached and AnonPages.
    Unevictable: countsByList ? Unevictable : 0,
    hugetlb: hugetlbKb(meminfo),
    'per-CPU data': Percpu,
    'per-CPU free lists': perCpuFreeKb,
    zswap: Zswap,
    SecPageTables,
    Balloon,
    GPUActive: meminfo.GPUActive,
    GPUReclaim: meminfo.GPUReclaim,
    'reclaimable kernel memory outside slab': KReclaimable - SReclaimable,
    // Kernels too old for Percpu count device mappings here, and the newer ones keep their stacks here.
    'vmalloc beyond the stacks': Percpu === undefined ? 0 : VmallocUsed - KernelStack,
  };
  return Object.fromEntries(Object.entries(fillers).filter((entry): entry is [string, number] => (entry[1] ?? 0) > 0));
}

export function checkIdentities(meminfo: Meminfo, perCpuFreeKb: number | undefined): IdentityCheck[] {
  return IDENTITIES.map((labels) => {
    const [whole = '', ...terms] = labels;
    const wholeKb = meminfo[whole];
    const termsKb = sumKb(meminfo, terms);
    const errorKb = wholeKb === undefined || termsKb === null ? null : wholeKb - termsKb;
    const gapKb =
      whole === 'MemTotal' && errorKb !== null ? gapFillers(meminfo, terms.includes('Active'), perCpuFreeKb) : {};
    return {
      identity: `${whole} = ${terms.join(' + ')}`,
      errorKb,
      errorPercent: errorKb === null ? null : errorKb && (100 * errorKb) / (wholeKb || Math.abs(errorKb)),
      missing: labels.filter((label) => meminfo[label] === undefined),
      gapKb,
      unexplainedKb: errorKb === null ? null : Object.values(gapKb).reduce((left, kb) => left - kb, errorKb),
    };
  });
}
