import { join } from 'node:path';
import { cgroupPressurePath, ownCgroup } from '../../kernel/cgroups/cgroup.js';
import { userManagerAbove } from '../../kernel/cgroups/systemd.js';
import { isKernelFile } from '../../kernel/proc/files.js';
import type { KernelContext, KernelSource } from '../framework/built-in-observer.js';
import { combineProbes, fieldsProbe } from './file-probes.js';
import { pressureProbe } from './pressure.js';

/** Outside a user's systemd, the load's own cgroup shows what that unit would have. */
function unitPathOf({ cgroup, containerPath, procRoot }: KernelContext): string | undefined {
  if (!isKernelFile(procRoot)) return undefined;
  const path = userManagerAbove(containerPath ?? (cgroup ?? ownCgroup())?.path ?? '') ?? containerPath;
  return path === cgroup?.path ? undefined : path;
}

/** `unitPsi.*` and `unit.pgscan`: what systemd-oomd would read. A unit's pressure is not the machine's. */
export const unitSource: KernelSource = {
  gives: "the pressure of the load's unit",
  open(context) {
    const path = unitPathOf(context);
    const pressurePath = path && cgroupPressurePath({ version: 2, path });
    if (!path || !pressurePath) return { read: () => {} };
    return combineProbes(path, [
      fieldsProbe(join(path, 'memory.stat'), ['pgscan'], 'unit.'),
      pressureProbe(pressurePath, 'unitPsi', context),
    ]);
  },
};
