import { option, positiveTimeMs, switchOption } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import type { Cells } from '../framework/observer.js';
import { userTimeSource, vmstatSource } from '../sources/activity.js';

const halfLifeMs = option(
  'lowPassHalfLifeSeconds',
  positiveTimeMs,
  'Half-life of the fault filter, in user CPU time',
  '30',
);
const averageOnlyCurrent = switchOption('averageOnlyCurrent', 'Ignore the faults and CPU time from before this run');

interface Totals {
  readonly faults: number;
  readonly userSeconds: number;
}

const NO_VALUES: Cells = { swp_flts_sec: null, swp_flts_sec_f: null, swp_flts_mult: null };

export const faultsObserver = defineObserver({
  name: 'faults',
  help: 'Major page faults for each second of user CPU time, filtered and against their average',
  options: [halfLifeMs, averageOnlyCurrent],
  columns: [
    {
      name: 'swp_flts_sec',
      unit: '1/s',
      help: 'Major faults since the previous row, for each second of user CPU time',
    },
    { name: 'swp_flts_sec_f', unit: '1/s', help: 'That rate through a low-pass filter' },
    { name: 'swp_flts_mult', unit: 'ratio', help: 'The filtered rate over the average rate' },
  ],
  sources: [vmstatSource, userTimeSource],
  createMeter({ settings, note }) {
    const halfLifeSeconds = settings.get(halfLifeMs) / 1000;
    let previous: Totals | undefined = settings.get(averageOnlyCurrent) ? undefined : { faults: 0, userSeconds: 0 };
    const counted = { faults: 0, userSeconds: 0 };
    let rate = 0;
    let filtered = 0;
    return {
      row({ readings }) {
        const { pgmajfault: faults, 'cpu.userTicks': ticks, 'cpu.ticksPerSecond': ticksPerSecond } = readings;
        if (faults === undefined || ticks === undefined || !ticksPerSecond) return {};
        const now = { faults, userSeconds: ticks / ticksPerSecond };
        previous ??= now;
        const newFaults = now.faults - previous.faults;
        const userSeconds = now.userSeconds - previous.userSeconds;
        if (newFaults < 0 || userSeconds < 0) {
          note('the swp_flts columns skip a row: a kernel counter went backwards. They go on from its new value');
          previous = now;
          return NO_VALUES;
        }
        // With no user time the rates stand, and the faults count toward the next interval.
        if (userSeconds > 0) {
          const weight = 1 - 2 ** (-userSeconds / halfLifeSeconds);
          rate = newFaults / userSeconds;
          filtered = weight * rate + (1 - weight) * filtered;
          counted.faults += newFaults;
          counted.userSeconds += userSeconds;
          previous = now;
        }
        const allFaults = counted.faults + now.faults - previous.faults;
        const average = counted.userSeconds > 0 ? allFaults / counted.userSeconds : 0;
        return { swp_flts_sec: rate, swp_flts_sec_f: filtered, swp_flts_mult: average > 0 ? filtered / average : 0 };
      },
    };
  },
});
