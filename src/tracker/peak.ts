// The most memory that a run's load had in use, by the best count that the kernel keeps for it.
import { join } from 'node:path';
import { attempt } from '../core/errors.js';
import { KIB } from '../core/units.js';
import { callLibc } from '../kernel/calls/libc.js';
import type { Cgroup } from '../kernel/cgroups/cgroup.js';
import { readOptional, readOptionalNumber } from '../kernel/proc/files.js';
import { processTree } from '../kernel/proc/processes.js';

export interface Peak {
  readonly bytes: number;
  /** `bound` is the size of our launcher, which a small command replaces and does not outgrow. */
  readonly of: 'cgroup' | 'process' | 'bound';
}

const RUSAGE_CHILDREN = -1;
/** struct rusage has 18 longs, and ru_maxrss is the fifth. */
const [RUSAGE_LONGS, MAX_RSS_INDEX] = [18, 4];
/** The launcher still grows a little before it becomes the command. */
const LAUNCHER_SLACK = 1.15;

/** Of the largest child that has ended, or of any that it waited for. */
function endedChildBytes(): number {
  const usage = new BigInt64Array(RUSAGE_LONGS);
  attempt(() => callLibc('getrusage', RUSAGE_CHILDREN, Buffer.from(usage.buffer)));
  return Number(usage[MAX_RSS_INDEX]) * KIB;
}

const highestRssBytes = (pid: number): number =>
  Number(/^VmHWM:\s*(\d+)/m.exec(readOptional(`/proc/${pid}/status`) ?? '')?.[1] ?? 0) * KIB;

export class PeakGauge {
  readonly #earlierChildBytes: number;
  readonly #launcherBytes: number;
  #sampledBytes: number | undefined;

  /** Made before the command starts. */
  constructor(
    private readonly cgroup: Cgroup | undefined,
    private readonly commandPid: number | undefined,
  ) {
    this.#earlierChildBytes = commandPid === undefined ? 0 : endedChildBytes();
    this.#launcherBytes = commandPid === undefined ? 0 : highestRssBytes(commandPid);
  }

  /** Before Linux 5.19, cgroup v2 keeps no peak. */
  addUsage(usageBytes: number | undefined): void {
    if (usageBytes !== undefined) this.#sampledBytes = Math.max(this.#sampledBytes ?? 0, usageBytes);
  }

  async read(): Promise<Peak | undefined> {
    const { cgroup, commandPid } = this;
    const file = cgroup?.version === 1 ? 'memory.max_usage_in_bytes' : 'memory.peak';
    const cgroupBytes = (cgroup && readOptionalNumber(join(cgroup.path, file))) ?? this.#sampledBytes;
    if (cgroupBytes !== undefined) return { bytes: cgroupBytes, of: 'cgroup' };
    if (commandPid === undefined) return undefined;
    const living = (await processTree(commandPid)).map(({ pid }) => highestRssBytes(pid));
    const endedBytes = endedChildBytes();
    const hasEnded = endedBytes > this.#earlierChildBytes;
    const bytes = Math.max(hasEnded ? endedBytes : 0, ...living);
    if (bytes === 0) return undefined;
    return { bytes, of: hasEnded && bytes <= LAUNCHER_SLACK * this.#launcherBytes ? 'bound' : 'process' };
  }
}
