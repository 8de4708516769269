import { join } from 'node:path';
import { switchOption } from '../../core/options.js';
import type { Readings } from '../../core/sample.js';
import { KIB } from '../../core/units.js';
import { defineObserver } from '../framework/built-in-observer.js';
import type { Source } from '../framework/observer.js';
import { vmstatSource } from '../sources/activity.js';
import { combineProbes, numberProbe } from '../sources/file-probes.js';
import { meminfoSource } from '../sources/memory.js';

const showTendency = switchOption('showTendency', 'Add swp_tend');

const swappinessSource: Source = {
  gives: 'swp_tend',
  open({ procRoot, pageSizeBytes }) {
    const path = join(procRoot, 'sys/vm/swappiness');
    const pageSize = {
      read: (readings: Readings): void => {
        readings.pageSizeBytes = pageSizeBytes;
      },
    };
    return combineProbes(path, [numberProbe(path, 'swappiness'), pageSize]);
  },
};

export const tendencyObserver = defineObserver({
  name: 'tendency',
  help: 'The swap tendency of Linux 2.6, without the distress term that user space cannot read',
  options: [showTendency],
  columns: [{ name: 'swp_tend', unit: 'score', help: 'Half the mapped share of memory, plus swappiness' }],
  sources: [swappinessSource, meminfoSource, vmstatSource],
  isAskedFor: (settings) => settings.get(showTendency),
  createMeter: () => ({
    row({ readings: { nr_mapped: mappedPages, MemTotal, swappiness, pageSizeBytes } }) {
      if (mappedPages === undefined || swappiness === undefined || !MemTotal || !pageSizeBytes) return {};
      return { swp_tend: (100 * mappedPages * pageSizeBytes) / (MemTotal * KIB) / 2 + swappiness };
    },
  }),
});
