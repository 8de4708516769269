import { join } from 'node:path';
import { zfsNote } from '../../accounting/usage.js';
import { readWatermarks, type Watermarks } from '../../accounting/watermarks.js';
import type { Readings } from '../../core/sample.js';
import type { Source } from '../framework/observer.js';
import { fieldsProbe } from './file-probes.js';

const MEMINFO_LABELS = [
  ...['MemTotal', 'MemFree', 'MemAvailable', 'Buffers', 'Cached', 'SwapCached', 'Active(file)', 'Inactive(file)'],
  ...['SwapTotal', 'SwapFree', 'Dirty', 'Writeback', 'AnonPages', 'Mapped', 'Shmem', 'KReclaimable', 'SReclaimable'],
  ...['CmaFree', 'HugePages_Total', 'Hugepagesize', 'Hugetlb'],
];

/** Its readings carry meminfo's own labels, so a sample's readings serve as a `Meminfo`. */
export const meminfoSource: Source = {
  gives: 'meminfo',
  open({ procRoot, note }) {
    const zfs = zfsNote(procRoot);
    if (zfs) note(zfs);
    return fieldsProbe(join(procRoot, 'meminfo'), MEMINFO_LABELS);
  },
};

/** Read once, and repeated in every sample. */
export const watermarkSource: Source = {
  gives: 'mem_avail_est',
  open(context) {
    const marks = readWatermarks(context);
    const read = (readings: Readings): void => {
      readings['zones.pageKb'] = marks.pageKb;
      readings['zones.minKb'] = marks.minKb;
      readings['zones.lowKb'] = marks.lowKb;
      readings['zones.highKb'] = marks.highKb;
      readings['zones.reserveKb'] = marks.reserveKb;
      readings['zones.protectionKb'] = marks.protectionKb;
      readings['zones.managedKb'] = marks.managedKb;
    };
    return { origin: join(context.procRoot, 'zoneinfo'), read };
  },
};

export function watermarksOf(readings: Readings): Watermarks | undefined {
  const pageKb = readings['zones.pageKb'];
  const minKb = readings['zones.minKb'];
  const lowKb = readings['zones.lowKb'];
  const reserveKb = readings['zones.reserveKb'];
  if (pageKb === undefined || minKb === undefined || lowKb === undefined || reserveKb === undefined) return undefined;
  return { pageKb, minKb, lowKb, reserveKb, managedKb: readings['zones.managedKb'] };
}
