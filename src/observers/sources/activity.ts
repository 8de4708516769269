import { join } from 'node:path';
import { Unavailable } from '../../core/errors.js';
import { userTicksOf } from '../../kernel/proc/counters.js';
import { clockTicksPerSecond } from '../../kernel/proc/system.js';
import type { Source } from '../framework/observer.js';
import { fieldsProbe, fileProbe, unexpectedContent } from './file-probes.js';

const VMSTAT_LABELS = [
  ...['nr_inactive_file', 'nr_active_file', 'nr_mapped', 'pswpin', 'pswpout', 'pgmajfault'],
  // Linux 5.9 split workingset_refault in two.
  ...['pgscan_kswapd', 'pgscan_direct', 'oom_kill', 'workingset_refault', 'workingset_refault_file'],
  // pswpin leaves out what comes back from zswap.
  ...['zswpin', 'workingset_refault_anon'],
];
/** Enough for "cpu", its spaces and the longest number. */
const FIRST_NUMBER_BYTES = 32;

export const vmstatSource: Source = {
  gives: 'vmstat (the swp_flts columns and swp_tend)',
  open: ({ procRoot }) => fieldsProbe(join(procRoot, 'vmstat'), VMSTAT_LABELS),
};

export const userTimeSource: Source = {
  gives: 'user CPU time (the swp_flts columns)',
  open({ procRoot }) {
    const ticksPerSecond = clockTicksPerSecond();
    return fileProbe(join(procRoot, 'stat'), (file) => (readings) => {
      file.read(FIRST_NUMBER_BYTES);
      const ticks = userTicksOf(file.bytes, file.length);
      if (ticks === undefined) throw unexpectedContent(file.path);
      if (ticks === 0 && /^cpu[ 0]*$/m.test(file.readText())) {
        throw new Unavailable(`${file.path} is all zeros, as in some sandboxes`, 'Run on a real kernel.');
      }
      readings['cpu.userTicks'] = ticks;
      readings['cpu.ticksPerSecond'] = ticksPerSecond;
    });
  },
};
