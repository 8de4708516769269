// Per-process detail, after Sony's memory accounting patches.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { causeText, errorCode, Failure } from '../core/errors.js';
import { readOptional, readText } from '../kernel/proc/files.js';
import { capabilityRemedy, isRoot } from '../kernel/proc/privilege.js';
import { readProcessStat } from '../kernel/proc/processes.js';
import { parseNumaMaps, parseSmaps, type SmapsEntry } from '../kernel/proc/smaps.js';
import type { Roots } from '../kernel/proc/system.js';
import { type Sizes, sumEach } from './breakdown.js';
import { type PageCounts, PagemapReader } from './pagemap-reader.js';

export const MAPPING_SIZES = {
  size: ['Size'],
  resident: ['Rss'],
  proportional: ['Pss'],
  shared: ['Shared_Clean', 'Shared_Dirty'],
  private: ['Private_Clean', 'Private_Dirty'],
  dirty: ['Shared_Dirty', 'Private_Dirty'],
  swapped: ['Swap'],
  locked: ['Locked'],
};

export interface Usage {
  readonly kb: Sizes;
  /** Resident kB by NUMA node. `null` on a kernel without NUMA. */
  readonly nodesKb: Record<string, number> | null;
  readonly pages?: PageCounts;
}

export interface ProcessMemory {
  readonly pid: number;
  readonly name: string | null;
  readonly pageSizeBytes: number;
  readonly total: Usage;
  /** Largest first. */
  readonly mappings: (Usage & { readonly address: string; readonly permissions: string; readonly name: string })[];
}

function addUp(records: readonly Record<string, number | undefined>[]): Record<string, number> {
  const total: Record<string, number> = {};
  for (const record of records)
    for (const [key, value] of Object.entries(record)) total[key] = (total[key] ?? 0) + (value ?? 0);
  return total;
}

function countPages(pid: number, roots: Roots, entries: SmapsEntry[]): ReturnType<PagemapReader['countAll']> {
  const pagemap = new PagemapReader(pid, roots);
  try {
    return pagemap.countAll(entries);
  } finally {
    pagemap.close();
  }
}

function readMemory(pid: number, name: string | null, roots: Roots, wantsPages: boolean): ProcessMemory {
  const directory = join(roots.procRoot, String(pid));
  const entries = parseSmaps(readText(join(directory, 'smaps')));
  const numaText = readOptional(join(directory, 'numa_maps'));
  const nodes = numaText === undefined ? undefined : parseNumaMaps(numaText, roots.pageSizeBytes);
  const pages = wantsPages && entries.length > 0 ? countPages(pid, roots, entries) : undefined;
  const mappings = entries.map((entry, index) => ({
    address: entry.start.toString(16),
    permissions: entry.permissions,
    name: entry.name,
    kb: sumEach(entry.fieldsKb, MAPPING_SIZES),
    nodesKb: nodes ? (nodes.get(entry.start) ?? {}) : null,
    pages: pages?.each[index],
  }));
  const total = {
    kb: sumEach(addUp(entries.map(({ fieldsKb }) => fieldsKb)), MAPPING_SIZES),
    nodesKb: nodes ? addUp([...nodes.values()]) : null,
    pages: pages?.total,
  };
  mappings.sort((left, right) => (right.kb.size ?? 0) - (left.kb.size ?? 0));
  return { pid, name, pageSizeBytes: roots.pageSizeBytes, total, mappings };
}

export function inspectProcess(pid: number, roots: Roots, wantsPages: boolean): ProcessMemory {
  if (!existsSync(join(roots.procRoot, String(pid))))
    throw new Failure(`there is no process ${pid}. Find its id with ps or pgrep.`);
  const before = readProcessStat(pid, roots.procRoot);
  // The files of a process that exits just end early, so its survival is checked afterwards.
  const throwIfGone = (): void => {
    const after = readProcessStat(pid, roots.procRoot);
    const isGone = before && (after?.startTicks !== before.startTicks || after.isZombie || after.isExiting);
    if (isGone) throw new Failure(`process ${pid} exited before it had been read whole. Inspect it while it runs.`);
  };
  let memory: ProcessMemory;
  try {
    memory = readMemory(pid, before?.name ?? null, roots, wantsPages);
  } catch (error) {
    throwIfGone();
    const isDenied = errorCode(error) === 'EACCES' || errorCode(error) === 'EPERM';
    const ownerRemedy = isRoot() ? capabilityRemedy('SYS_PTRACE') : 'Run as its owner, or as root.';
    throw new Failure(
      `process ${pid} cannot be read (${causeText(error)}). ${isDenied ? ownerRemedy : 'It needs smaps, and pagemap for -pages.'}`,
    );
  }
  throwIfGone();
  if (memory.mappings.length === 0)
    throw new Failure(`process ${pid} has no memory of its own, as with a kernel thread. Choose another.`);
  return memory;
}
