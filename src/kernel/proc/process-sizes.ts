// Only stat and status are read. cmdline, maps and smaps would wait for a process that is stuck in a fault.
import { memoryCgroupIn } from '../cgroups/cgroup.js';
import { listOptional } from './files.js';
import { readKernelText } from './kernel-text.js';
import { parseProcessStat } from './processes.js';

export interface ProcessSize {
  readonly pid: number;
  readonly name: string;
  readonly startTicks: number;
  /** Anonymous, shared and swapped. */
  readonly sizeKb: number;
  readonly majorFaults: number;
}

const SIZE_LINES = /^(?:RssAnon|RssShmem|VmSwap):\s*(\d+)/gm;

/** Without the kernel's threads. */
export function readProcessSizes(procRoot = '/proc'): ProcessSize[] {
  return listOptional(procRoot).flatMap((entry) => {
    const stat = /^\d+$/.test(entry) && parseProcessStat(readKernelText(`${procRoot}/${entry}/stat`));
    if (!stat || stat.isKernelThread || stat.isZombie) return [];
    let sizeKb = 0;
    for (const [, kb] of readKernelText(`${procRoot}/${entry}/status`).matchAll(SIZE_LINES)) sizeKb += Number(kb);
    return [{ pid: stat.pid, name: stat.name, startTicks: stat.startTicks, sizeKb, majorFaults: stat.majorFaults }];
  });
}

/** As /proc/PID/cgroup names it, for the memory controller. */
export function cgroupNameOf(pid: number, procRoot = '/proc'): string | undefined {
  return memoryCgroupIn(readKernelText(`${procRoot}/${pid}/cgroup`))?.name;
}
