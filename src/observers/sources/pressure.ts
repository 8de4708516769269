import { join } from 'node:path';
import { cgroupPressurePath } from '../../kernel/cgroups/cgroup.js';
import { pressureUnavailable } from '../../kernel/events/psi-trigger.js';
import { PRESSURE_VALUE_COUNT, scanPressure } from '../../kernel/proc/pressure.js';
import type { KernelContext, KernelSource } from '../framework/built-in-observer.js';
import type { Probe, SourceContext } from '../framework/observer.js';
import { copyValues, fileProbe, unexpectedContent } from './file-probes.js';

/** The cgroup's pressure file where it has one, and otherwise the machine's. */
export function pressurePath({ cgroup, procRoot }: Pick<SourceContext, 'cgroup' | 'procRoot'>): string {
  return cgroupPressurePath(cgroup) ?? join(procRoot, 'pressure/memory');
}

export function pressureProbe(path: string, prefix: string, { tickGuard }: KernelContext): Probe {
  const names = ['some', 'full'].flatMap((kind) =>
    ['avg10', 'avg60', 'avg300', 'total'].map((key) => `${prefix}.${kind}.${key}`),
  );
  const values = new Float64Array(PRESSURE_VALUE_COUNT);
  let hasRead = false;
  return fileProbe(
    path,
    (file) => (readings, monotonicMs) => {
      if (hasRead && tickGuard.forbidsRead(path, monotonicMs)) {
        // The averages stand until the tick that we are waiting for. The totals are unknown.
        values[3] = values[7] = Number.NaN;
      } else {
        file.read(1);
        scanPressure(file.bytes, file.length, values);
        hasRead = true;
      }
      if (!copyValues(names, values, readings)) throw unexpectedContent(path);
    },
    pressureUnavailable,
  );
}

/** `psi.*`: the pressure that the run is about. */
export const pressureSource: KernelSource = {
  gives: 'PSI (psi_some, psi_full)',
  open: (context) => pressureProbe(pressurePath(context), 'psi', context),
};

/** `machinePsi.*`: the whole machine's pressure, when `psi.*` is a cgroup's. */
export const machinePressureSource: KernelSource = {
  gives: "the whole machine's PSI",
  open(context) {
    if (!cgroupPressurePath(context.cgroup)) return { read: () => {} };
    return pressureProbe(join(context.procRoot, 'pressure/memory'), 'machinePsi', context);
  },
};
