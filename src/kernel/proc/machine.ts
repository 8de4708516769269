import { join } from 'node:path';
import type { Machine } from '../../core/trace.js';
import { parseEntries } from './entry-cursor.js';
import { listOptional, readOptional, readOptionalNumber } from './files.js';
import type { Roots } from './system.js';
import { readTunables } from './tunables.js';

export function describeMachine({ procRoot, sysRoot }: Pick<Roots, 'procRoot' | 'sysRoot'>): Machine {
  const meminfo = parseEntries(readOptional(join(procRoot, 'meminfo')) ?? '');
  const swaps = readOptional(join(procRoot, 'swaps'))?.split('\n').slice(1) ?? [];
  const settings = readTunables({ procRoot, sysRoot });
  const { 'zswap.enabled': zswap, 'lru_gen.enabled': mglru } = settings;
  return {
    kernel: readOptional(join(procRoot, 'sys/kernel/osrelease')) ?? null,
    memoryKb: meminfo.MemTotal ?? null,
    swapKb: meminfo.SwapTotal ?? null,
    swapKinds: [...new Set(swaps.map((line) => (/^\S*\/zram\d/.test(line) ? 'zram' : 'disk')))],
    swappiness: readOptionalNumber(join(procRoot, 'sys/vm/swappiness')) ?? null,
    zswap: zswap === undefined ? null : zswap === 'Y' || zswap === '1',
    hugePages: settings['thp.enabled'] ?? null,
    mglru: mglru === undefined ? null : (Number(mglru) & 1) === 1,
    cpuCount: listOptional(join(sysRoot, 'devices/system/cpu')).filter((name) => /^cpu\d+$/.test(name)).length || null,
    settings,
  };
}

/** The compressor that swapped pages would pass through. */
export function swapCompressor(machine: Machine): 'zram' | 'zswap' | undefined {
  if (machine.swapKinds.includes('zram')) return 'zram';
  return machine.zswap && machine.swapKinds.length > 0 ? 'zswap' : undefined;
}

/** The size of ZFS's cache, which MemAvailable does not count. */
export function zfsCacheBytes(procRoot: string): number | undefined {
  const size = /^size\s+\d+\s+(\d+)/m.exec(readOptional(join(procRoot, 'spl/kstat/zfs/arcstats')) ?? '')?.[1];
  return size === undefined ? undefined : Number(size);
}

/** Enough of the kernel's random id to tell one boot from the next. */
export const readBootId = (): string | null => readOptional('/proc/sys/kernel/random/boot_id')?.slice(0, 8) ?? null;
