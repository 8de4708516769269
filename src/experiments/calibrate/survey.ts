// Decides where a calibration may make pressure, and how much, before anything is allocated.

import { readCgroupRoom } from '../../accounting/cgroup-room.js';
import { Failure } from '../../core/errors.js';
import type { Machine } from '../../core/trace.js';
import { formatMib, GIB, KIB, MIB } from '../../core/units.js';
import type { Finding } from '../../doctor/finding.js';
import { effectiveLimits, ownCgroup } from '../../kernel/cgroups/cgroup.js';
import { NoContainment } from '../../kernel/cgroups/placement.js';
import { readOptional } from '../../kernel/proc/files.js';
import { parseMeminfo } from '../../kernel/proc/meminfo.js';
import { LARGEST_SHARE } from '../../tracker/safety/reach.js';
import { LEAST_SWAP_BYTES } from '../../tracker/scenario-flags.js';

export interface Resources {
  readonly availableBytes: number;
  readonly freeSwapBytes: number;
  /** Of a cgroup that we are in. */
  readonly limitBytes: number;
}

/** What the runs are sized by. It is saved, so that a calibration that goes on later has the same sizes. */
export interface MemoryBudget {
  readonly isContained: boolean;
  /** The cgroup's limit, or the machine's memory. */
  readonly reachBytes: number;
  /** What a quick fill has to take. */
  readonly fillBytes: number;
  readonly swapBytes: number;
  /** Whether the load can have limits of its own, which takes cgroup v2. */
  readonly canCapLoad: boolean;
}

const MODEST = { share: 1 / 3, mostBytes: GIB };
/** The check's smaller cgroup must still hold the canary and a load. */
const LEAST_CONTAINED_BYTES = 160 * MIB;

export function readResources(): Resources {
  const { MemAvailable = 0, SwapFree = 0 } = parseMeminfo(readOptional('/proc/meminfo') ?? '');
  const { maxBytes, swapBytes } = effectiveLimits(ownCgroup());
  return {
    availableBytes: Math.min(MemAvailable, readCgroupRoom()?.sizes.available ?? Infinity) * KIB,
    freeSwapBytes: Math.min(SwapFree * KIB, swapBytes),
    limitBytes: maxBytes,
  };
}

const wholeMib = (bytes: number): number => Math.floor(bytes / MIB) * MIB;
const orNoSwap = (bytes: number): number => (bytes >= 1.25 * LEAST_SWAP_BYTES ? wholeMib(bytes) : 0);
const refusal = (cause: string): Failure => new Failure(`nothing was allocated, because ${cause}`);

/** Throws where it would not be safe. `wantedBytes` is the user's -memoryMax, and `containment` the version of cgroups. */
export function budgetOf(
  isWholeMachine: boolean,
  wantedBytes: number | undefined,
  containment: 1 | 2 | Error,
  locking: Finding | undefined,
  machine: Machine,
  { availableBytes, freeSwapBytes, limitBytes }: Resources,
): MemoryBudget {
  const canCapLoad = containment === 2;
  const memoryBytes = (machine.memoryKb ?? 0) * KIB;
  if (isWholeMachine) {
    if (locking?.status !== 'ok')
      throw refusal(
        `-wholeMachine needs a monitor that is locked in memory, or its fuse may freeze too (${locking?.detail}). ${locking?.remedy ?? 'Run as root.'}`,
      );
    if (limitBytes < memoryBytes)
      throw refusal(
        `our cgroup is limited to ${formatMib(limitBytes)}, so no run here can put the whole machine under pressure. Run outside it, or leave out -wholeMachine.`,
      );
    return {
      isContained: false,
      reachBytes: memoryBytes,
      fillBytes: availableBytes,
      swapBytes: orNoSwap(freeSwapBytes),
      canCapLoad,
    };
  }
  if (containment instanceof Error) {
    const otherwise = locking?.status === 'ok' ? ' On a machine that may freeze, -wholeMachine needs no cgroup.' : '';
    const cause =
      containment instanceof NoContainment ? `${containment.reason}. ${containment.fix}.` : containment.message;
    throw refusal(`the runs cannot be contained: ${cause}${otherwise}`);
  }
  const modestBytes = Math.max(LEAST_CONTAINED_BYTES, Math.min(MODEST.mostBytes, MODEST.share * availableBytes));
  const reachBytes = wholeMib(wantedBytes ?? modestBytes);
  if (reachBytes < LEAST_CONTAINED_BYTES)
    throw refusal(`-memoryMax is too small for the scenarios. Give at least ${formatMib(LEAST_CONTAINED_BYTES)}.`);
  if (reachBytes > LARGEST_SHARE * availableBytes) {
    const remedy = wantedBytes === undefined ? 'Close some programs.' : 'Give a smaller -memoryMax.';
    throw refusal(
      `the runs need ${formatMib(reachBytes)}, and may take only ${formatMib(LARGEST_SHARE * availableBytes)} of the ${formatMib(availableBytes)} that is available. ${remedy}`,
    );
  }
  return {
    isContained: true,
    reachBytes,
    fillBytes: reachBytes,
    swapBytes: orNoSwap(Math.min(freeSwapBytes, reachBytes) / 2),
    canCapLoad,
  };
}
