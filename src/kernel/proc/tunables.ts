// The kernel's settings that change how a machine freezes. Each is one file with one value.
import { join } from 'node:path';
import { listOptional, readOptional } from './files.js';
import type { Roots } from './system.js';

type TreeRoots = Pick<Roots, 'procRoot' | 'sysRoot'>;

const LIVE: TreeRoots = { procRoot: '/proc', sysRoot: '/sys' };
const SYS_FILES = new Map([
  ['lru_gen.enabled', 'kernel/mm/lru_gen/enabled'],
  ['lru_gen.min_ttl_ms', 'kernel/mm/lru_gen/min_ttl_ms'],
  ['zswap.enabled', 'module/zswap/parameters/enabled'],
  ['zswap.compressor', 'module/zswap/parameters/compressor'],
  ['zswap.max_pool_percent', 'module/zswap/parameters/max_pool_percent'],
  ['thp.enabled', 'kernel/mm/transparent_hugepage/enabled'],
]);
const SYSCTLS = [
  'swappiness',
  'page-cluster',
  'watermark_scale_factor',
  'watermark_boost_factor',
  'min_free_kbytes',
  'vfs_cache_pressure',
];

const TUNABLE_NAMES: readonly string[] = [...SYSCTLS.map((name) => `vm.${name}`), ...SYS_FILES.keys()];

/** Undefined for a name that is none of ours. Any vm.* has a path, whether or not the file is there. */
export function tunablePath(name: string, { procRoot, sysRoot } = LIVE): string | undefined {
  if (/^vm\.[\w-]+$/.test(name)) return join(procRoot, 'sys/vm', name.slice('vm.'.length));
  const file = SYS_FILES.get(name);
  return file && join(sysRoot, file);
}

/** A list of words has the present one in brackets. */
const chosenIn = (text: string | undefined): string | undefined => /\[(.+?)\]/.exec(text ?? '')?.[1] ?? text;

/** Reads a kernel setting, in the form that can be written back to its file. */
export function readTunable(name: string, roots = LIVE): string | undefined {
  const path = tunablePath(name, roots);
  return chosenIn(path && readOptional(path));
}

/** Those that this kernel has, with the size and the algorithm of each zram device. */
export function readTunables(roots: TreeRoots): Record<string, string> {
  const zram = listOptional(join(roots.sysRoot, 'block'))
    .filter((device) => /^zram\d+$/.test(device))
    .flatMap((device) =>
      ['disksize', 'comp_algorithm'].map((file) => [
        `${device}.${file}`,
        chosenIn(readOptional(join(roots.sysRoot, 'block', device, file))),
      ]),
    );
  return Object.fromEntries(
    [...TUNABLE_NAMES.map((name) => [name, readTunable(name, roots)]), ...zram].filter(([, value]) => value),
  );
}
