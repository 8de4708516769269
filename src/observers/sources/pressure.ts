import { join } from 'node:path';
import { cgroupPressurePath } from '../../kernel/cgroups/cgroup.js';
import { pressureUnavailable } from '../../kernel/events/psi-trigger.js';
import { PRESSURE_VALUE_COUNT, scanPressure } from '../../kernel/proc/pressure.js';
import type { KernelContext, KernelSource } from '../framework/built-in-observer.js';
import type { Probe, SourceContext } from '../framework/observer.js';
import { copyValues, fileProbe, unexpectedContent } from './file-probes.js';

/** Reads that are further apart say little about when the averages changed, and seldom meet a tick. */
const FREQUENT_READS_MS = 600;

/** The cgroup's pressure file where it has one, and otherwise the machine's. */
export function pressurePath({ cgroup, procRoot }: Pick<SourceContext, 'cgroup' | 'procRoot'>): string {
  return cgroupPressurePath(cgroup) ?? join(procRoot, 'pressure/memory');
}

export function pressureProbe(path: string, prefix: string, { tickGuard }: Pick<KernelContext, 'tickGuard'>): Probe {
  const names = ['some', 'full'].flatMap((kind) =>
    ['avg10', 'avg60', 'avg300', 'total'].map((key) => `${prefix}.${kind}.${key}`),
  );
  const values = new Float64Array(PRESSURE_VALUE_COUNT);
  let readMs: number | undefined;
  let wasGuarded = false;
  return fileProbe(
    path,
    (file) => (readings, monotonicMs) => {
      const isGuarded = readMs !== undefined && tickGuard.forbidsRead(path, monotonicMs);
      if (isGuarded) {
        // The averages stand until the tick that we are waiting for. The totals are unknown.
        values[3] = values[7] = Number.NaN;
      } else {
        const lastAverage = values[0];
        file.read(1);
        scanPressure(file.bytes, file.length, values);
        const followsRead = !wasGuarded && monotonicMs - (readMs ?? -Infinity) <= FREQUENT_READS_MS;
        if (followsRead && values[0] !== lastAverage) tickGuard.sawNewAverages(path, monotonicMs);
        readMs = monotonicMs;
      }
      wasGuarded = isGuarded;
      if (!copyValues(names, values, readings)) throw unexpectedContent(path);
    },
    pressureUnavailable,
  );
}

/** `psi.*`: the pressure that the run is about. */
export const pressureSource: KernelSource = {
  gives: 'PSI (psi_some, psi_full)',
  readsCgroup: true,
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
