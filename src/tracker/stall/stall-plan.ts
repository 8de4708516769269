import { ALLOCATOR_OPTIONS, blockBytes, cacheDirectory } from '../../allocator/options.js';
import { Failure, UsageError } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import { formatMib, MIB } from '../../core/units.js';
import { allowedCpus } from '../../kernel/calls/cpu-affinity.js';
import { ownCgroup } from '../../kernel/cgroups/cgroup.js';
import { pressureUnavailable } from '../../kernel/events/psi-trigger.js';
import { readWholeText } from '../../kernel/proc/kept-file.js';
import { cgroupUsageObserver } from '../../observers/methods/cgroup-usage.js';
import { stallLevels, stallOf, stepMs } from '../../observers/methods/stall.js';
import { ROOT_OPTIONS } from '../run-flags.js';
import { availableBytes } from '../safety/reach.js';
import { scenarioName } from '../scenario-flags.js';

export const MACHINE_PRESSURE_PATH = '/proc/pressure/memory';
/** Large enough that the kernel's batches of 64 pages hardly move the overage. */
export const BALLAST_BYTES = 64 * MIB;
/** With this much available, the ballast puts no other program under pressure. */
const NEEDED_BYTES = 2 * BALLAST_BYTES;
/** Each takes half a MiB and a little CPU time. */
const MOST_WORKERS = 64;

export interface StallPlan {
  readonly levelsPercent: readonly number[];
  /** Infinity for one level that is held until the run ends. */
  readonly stepMs: number;
  readonly isOfMachine: boolean;
  /** The kernel's `some` is a mean over the busy CPUs, so each needs a worker. */
  readonly cpus: readonly number[];
}

function refuseOtherLoads(settings: Settings): void {
  const others = [scenarioName, ...ALLOCATOR_OPTIONS, ...(cgroupUsageObserver.options ?? []), ...ROOT_OPTIONS];
  const other = others.find(
    (declared) =>
      settings.isGiven(declared) &&
      declared !== cacheDirectory &&
      (declared !== blockBytes || settings.get(blockBytes) > 0),
  );
  if (other)
    throw new UsageError(
      `-stall makes a cgroup of its own on this machine, with no allocator and no limit, so -${other.flag} does not go with it. Leave one of them out.`,
    );
}

function requireMachine(): void {
  try {
    readWholeText(MACHINE_PRESSURE_PATH);
  } catch (error) {
    throw new Failure(`-stall needs PSI: ${pressureUnavailable(MACHINE_PRESSURE_PATH, error).message}`);
  }
  if (ownCgroup()?.version === 1)
    throw new Failure(
      '-stall needs memory.high, which cgroup v1 does not have. Boot with systemd.unified_cgroup_hierarchy=1.',
    );
  if (availableBytes() < NEEDED_BYTES)
    throw new Failure(
      `-stall needs ${formatMib(NEEDED_BYTES)} of available memory, and there are ${formatMib(availableBytes())}. Free some, or raise the container's limit.`,
    );
}

export function planStall(settings: Settings): StallPlan | undefined {
  const levelsPercent = settings.get(stallLevels);
  if (!levelsPercent) return undefined;
  refuseOtherLoads(settings);
  requireMachine();
  return {
    levelsPercent,
    stepMs: levelsPercent.length > 1 || settings.isGiven(stepMs) ? settings.get(stepMs) : Infinity,
    isOfMachine: settings.get(stallOf) === 'machine',
    cpus: allowedCpus().slice(0, MOST_WORKERS),
  };
}
