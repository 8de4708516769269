import { join } from 'node:path';
import { causeText, errorText, Failure } from '../core/errors.js';
import { formatMib, KIB } from '../core/units.js';
import { isKernelFile } from '../kernel/proc/files.js';
import { readWholeText } from '../kernel/proc/kept-file.js';
import { type Meminfo, parseMeminfo } from '../kernel/proc/meminfo.js';
import { mixedRootsNote, type Roots } from '../kernel/proc/system.js';
import { type Breakdown, breakDown, EXTENDED_LISTS, type Sizes, sumEach } from './breakdown.js';
import { readCgroupRoom } from './cgroup-room.js';
import { estimateAll } from './estimates.js';
import { checkIdentities, type IdentityCheck } from './identities.js';
import { readNodes } from './nodes.js';
import { zfsNote } from './usage.js';
import { readWatermarks, watermarkMismatch } from './watermarks.js';

/** All that `free` shows, in kB. */
export interface Overview extends Breakdown {
  readonly estimates: Sizes;
  /** Why an estimate is `null`. */
  readonly reasons: Record<string, string>;
  /** Only where our cgroup is limited to less than MemTotal. */
  readonly cgroup?: Sizes;
  readonly extended?: Sizes;
  readonly checks?: IdentityCheck[];
  readonly nodes?: ReturnType<typeof readNodes>;
}

function readMeminfo(procRoot: string): Meminfo {
  const path = join(procRoot, 'meminfo');
  let meminfo: Meminfo;
  try {
    meminfo = parseMeminfo(readWholeText(path));
  } catch (error) {
    throw new Failure(`${path}: ${causeText(error)}. Give a -procRoot that holds a meminfo.`);
  }
  if (!meminfo.MemTotal) throw new Failure(`${path} has no MemTotal. Give a -procRoot that holds a real meminfo.`);
  return meminfo;
}

export function readOverview(roots: Roots, wants: { extended: boolean; checks: boolean; nodes: boolean }): Overview {
  const meminfo = readMeminfo(roots.procRoot);
  const notes = [zfsNote(roots.procRoot), wants.nodes ? mixedRootsNote(roots) : undefined];
  let watermarks: ReturnType<typeof readWatermarks> | undefined;
  try {
    watermarks = readWatermarks(roots);
  } catch (error) {
    notes.push(errorText(error));
  }
  const estimates = Object.entries(estimateAll(meminfo, watermarks));
  const breakdown = breakDown(meminfo, watermarks);
  const nodes = wants.nodes ? readNodes(roots.sysRoot) : undefined;
  if (nodes?.length === 0)
    notes.push(`no memory by node: ${roots.sysRoot}/devices/system/node lists none, as on a kernel without NUMA`);
  const room = isKernelFile(roots.procRoot) ? readCgroupRoom() : undefined;
  const cgroup = room && room.sizes.total < (meminfo.MemTotal ?? 0) ? room.sizes : undefined;
  if (room && cgroup)
    notes.push(
      `this container or cgroup (${room.path}) is limited to ${formatMib(cgroup.total * KIB)}. Only the cgroup figures see that; the rest describe the whole machine`,
    );
  const perCpuFreeKb =
    watermarks && !watermarkMismatch(watermarks, meminfo.MemTotal) ? watermarks.perCpuFreeKb : undefined;
  return {
    ...breakdown,
    notes: [...notes.filter((note) => note !== undefined), ...breakdown.notes],
    estimates: Object.fromEntries(estimates.map(([name, { kb }]) => [name, kb])),
    reasons: Object.fromEntries(estimates.flatMap(([name, { reason }]) => (reason ? [[name, reason]] : []))),
    cgroup,
    extended: wants.extended ? sumEach(meminfo, Object.assign({}, ...Object.values(EXTENDED_LISTS))) : undefined,
    checks: wants.checks ? checkIdentities(meminfo, perCpuFreeKb) : undefined,
    nodes,
  };
}
