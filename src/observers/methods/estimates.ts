import { ESTIMATE_NAMES, type EstimateName, estimate } from '../../accounting/estimates.js';
import { switchOption } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import type { Cells } from '../framework/observer.js';
import { kbToMib } from '../meters/cells.js';
import { DriftTest } from '../meters/drift-test.js';
import { vmstatSource } from '../sources/activity.js';
import { meminfoSource, watermarkSource, watermarksOf } from '../sources/memory.js';

const showEstimates = switchOption(
  'showEstimates',
  'Add every estimate of available memory, and test them in the summary',
);

const HELP: Record<EstimateName, string> = {
  kernel: 'MemAvailable as reported',
  legacy: 'The formula of Linux 3.14',
  modern: 'The formula of Linux 4.5 and later',
  naive: 'MemFree + Buffers + Cached, which counts tmpfs as free',
  room: 'Memory that can be allocated at once, with no writeback and no swapping',
};

const COLUMN_OF_ESTIMATE = ESTIMATE_NAMES.map((name) => [name, `est_${name}`] as const);

export const estimatesObserver = defineObserver({
  name: 'estimates',
  help: 'Five estimates of available memory',
  options: [showEstimates],
  columns: COLUMN_OF_ESTIMATE.map(([name, column]) => ({ name: column, unit: 'MiB', help: HELP[name] })),
  sources: [meminfoSource, watermarkSource, vmstatSource],
  needsEverySample: true,
  isAskedFor: (settings) => settings.get(showEstimates),
  createMeter({ note }) {
    const test = new DriftTest();
    let cells: Cells = {};
    return {
      observe({ readings }) {
        cells = {};
        const watermarks = watermarksOf(readings);
        for (const [name, column] of readings.MemTotal ? COLUMN_OF_ESTIMATE : []) {
          const { kb, reason } = estimate(name, readings, watermarks);
          if (reason) note(`${column} has no value: ${reason}`);
          cells[column] = kbToMib(kb ?? undefined);
        }
        test.add(readings, cells);
        return false;
      },
      row: () => cells,
      summary: () => test.summary(),
    };
  },
});
