import { join } from 'node:path';
import { Unavailable } from '../../core/errors.js';
import { option, timeMs } from '../../core/options.js';
import { hasPressureLevels, listenToLevel, PRESSURE_LEVELS } from '../../kernel/events/vmpressure.js';
import { isKernelFile } from '../../kernel/proc/files.js';
import { defineObserver, type KernelSource } from '../framework/built-in-observer.js';
import { eventMaskMeter } from '../meters/event-mask.js';

const cgroupsTimeoutMs = option(
  'cgroupsTimeout',
  timeMs,
  'A bit of cgroups clears when its level has been quiet this long',
  '5',
);

const levelSource: KernelSource = {
  gives: 'the cgroups column',
  // Only cgroup v1 has it.
  isOftenAbsent: true,
  readsCgroup: true,
  open({ cgroup, procRoot, sysRoot, poller, emit }) {
    if (!cgroup && !isKernelFile(procRoot) && isKernelFile(sysRoot))
      throw new Unavailable(
        `its events would be this machine's, and ${procRoot} is a saved copy`,
        'Leave out -procRoot.',
      );
    // Reclaim for the whole machine is reported to the root cgroup only.
    const directory = cgroup?.path ?? join(sysRoot, 'fs/cgroup/memory');
    let isRemoved = false;
    const onDead = (): void => {
      isRemoved = true;
    };
    for (const level of PRESSURE_LEVELS) {
      const onEvent = (count: number, monotonicMs: number): void => {
        // Removing a cgroup signals every eventfd once, which looks like pressure.
        if (hasPressureLevels(directory)) emit(`vmpressure.${level}`, count, monotonicMs);
        else onDead();
      };
      poller.add({ fd: listenToLevel(directory, level), kind: 'eventfd', onEvent, onDead });
    }
    return {
      origin: join(directory, 'memory.pressure_level'),
      read(readings) {
        if (isRemoved) throw new Unavailable(`${directory} was removed`, 'Start again with a cgroup that exists.');
        readings['vmpressure.armed'] = 1;
      },
    };
  },
};

export const pressureLevelsObserver = defineObserver({
  name: 'cgroups',
  help: 'The pressure levels of cgroup v1, through eventfds',
  options: [cgroupsTimeoutMs],
  columns: [
    { name: 'cgroups', unit: 'mask', help: 'Pressure levels: low 1, medium 2, critical 4', bits: PRESSURE_LEVELS },
  ],
  sources: [levelSource],
  createMeter({ settings }) {
    const eventNames = PRESSURE_LEVELS.map((level) => `vmpressure.${level}`);
    return eventMaskMeter('cgroups', eventNames, settings.get(cgroupsTimeoutMs), 'vmpressure.armed');
  },
});
