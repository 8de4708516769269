import { causeText, Failure, Unavailable } from '../../core/errors.js';
import { cgroupPressurePath } from '../../kernel/cgroups/cgroup.js';
import type { Containment } from '../../kernel/cgroups/containment.js';
import { applyLimits, NO_LIMITS } from '../../kernel/cgroups/limits.js';
import { NoContainment } from '../../kernel/cgroups/placement.js';
import { MACHINE_PRESSURE_PATH, type StallPlan } from './stall-plan.js';

export interface StallCgroups {
  readonly workersPath: string;
  readonly stallerPath: string;
  /** The pressure file that the staller reads. */
  readonly steeredPath: string;
  /** The pressure file for other programs. */
  readonly offeredPath: string;
}

export function cannotStall(error: unknown): Failure {
  const [reason, remedy] =
    error instanceof Unavailable
      ? [error.reason, error instanceof NoContainment ? `${error.fix}.` : error.remedy]
      : [causeText(error), 'Run "memory-pressure doctor".'];
  return new Failure(`-stall needs a cgroup of its own, and cannot have one: ${reason}. ${remedy}`);
}

/**
 * A read of a pressure file can make an unprivileged trigger on it miss a tick. So the monitor, the staller and the
 * command each get a file of their own, in three cgroups that are nested and so show the same stall.
 */
function layOut(containment: Containment, { isOfMachine }: StallPlan): StallCgroups {
  const steered = containment.addInside(containment.cgroup.path, 'steered');
  const offered = containment.addInside(steered.path, 'offered');
  const workers = containment.addInside(offered.path, 'workers');
  applyLimits(workers, { ...NO_LIMITS, swapBytes: 0 });
  containment.moveLoadInside(offered.path);
  const [steeredPath, offeredPath] = [steered, offered].map((cgroup) =>
    isOfMachine ? MACHINE_PRESSURE_PATH : cgroupPressurePath(cgroup),
  );
  if (steeredPath === undefined || offeredPath === undefined)
    throw new Unavailable(
      'cgroups have no pressure files here',
      'Add -stallOf machine, or boot without cgroup_disable=pressure.',
    );
  const stallerPath = containment.addInside(containment.cgroup.path, 'staller').path;
  return { workersPath: workers.path, stallerPath, steeredPath, offeredPath };
}

export function makeStallCgroups(containment: Containment, plan: StallPlan): StallCgroups {
  try {
    return layOut(containment, plan);
  } catch (error) {
    throw cannotStall(error);
  }
}
