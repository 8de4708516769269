import { join } from 'node:path';
import { causeText, Unavailable } from '../core/errors.js';
import { KIB } from '../core/units.js';
import { isKernelFile, readOptional } from '../kernel/proc/files.js';
import { readWholeText } from '../kernel/proc/kept-file.js';
import { parseMeminfo } from '../kernel/proc/meminfo.js';
import type { Roots } from '../kernel/proc/system.js';
import { parseZoneinfo, type Zone } from '../kernel/proc/zoneinfo.js';

/** Sums over all zones. */
export interface Watermarks {
  readonly pageKb: number;
  readonly minKb: number;
  readonly lowKb: number;
  /** What the kernel holds back from user space: the high watermarks and the zones' protection. */
  readonly reserveKb: number;
  /** Absent where the kernel does not print it. */
  readonly managedKb?: number;
}

interface ZoneSums extends Watermarks {
  readonly highKb: number;
  /** The zones' largest `protection` entries. */
  readonly protectionKb: number;
  readonly perCpuFreeKb: number;
}

export function sumWatermarks(zones: readonly Zone[], pageSizeBytes: number): ZoneSums {
  const sumKb = (pagesOf: (zone: Zone) => number): number =>
    (zones.reduce((pages, zone) => pages + pagesOf(zone), 0) * pageSizeBytes) / KIB;
  return {
    pageKb: pageSizeBytes / KIB,
    minKb: sumKb((zone) => zone.minPages),
    lowKb: sumKb((zone) => zone.lowPages),
    highKb: sumKb((zone) => zone.highPages),
    // The kernel caches the reserve, and computes it without the boost that the printed marks include.
    reserveKb: sumKb((zone) =>
      Math.min(zone.managedPages ?? Infinity, zone.highPages - zone.boostPages + zone.protectionPages),
    ),
    protectionKb: sumKb((zone) => (zone.managedPages === 0 ? 0 : zone.protectionPages)),
    perCpuFreeKb: sumKb((zone) => zone.perCpuPages),
    managedKb: zones.every((zone) => zone.managedPages !== undefined)
      ? sumKb((zone) => zone.managedPages ?? 0)
      : undefined,
  };
}

/** The kernel formats zoneinfo with interrupts off, so call this rarely. */
export function readWatermarks({ procRoot, pageSizeBytes }: Roots): ZoneSums {
  const path = join(procRoot, 'zoneinfo');
  const remedy = 'The estimates need the zoneinfo that belongs to this meminfo.';
  let zones: Zone[];
  try {
    zones = parseZoneinfo(readWholeText(path));
  } catch (error) {
    throw new Unavailable(`${path}: ${causeText(error)}`, remedy);
  }
  if (zones.length === 0) throw new Unavailable(`${path} lists no zone`, remedy);
  const sums = sumWatermarks(zones, pageSizeBytes);
  // A saved copy does not say its page size, but zones that add up to a 4th or a 16th of MemTotal give it away.
  const totalKb = isKernelFile(path) ? undefined : parseMeminfo(readOptional(join(procRoot, 'meminfo')) ?? '').MemTotal;
  const factor = [4, 16].find((candidate) => Math.abs(((sums.managedKb ?? 0) * candidate) / (totalKb ?? 0) - 1) < 0.02);
  if (factor) throw new Unavailable(`${path} seems to count larger pages`, `Give -pageSize ${factor * sums.pageKb}K.`);
  return sums;
}

/** Why these watermarks cannot be those of a machine with this MemTotal. */
export function watermarkMismatch({ managedKb = 0 }: Watermarks, totalKb: number | undefined): string | undefined {
  if (!totalKb || managedKb <= 1.1 * totalKb) return undefined;
  const sizes = `zoneinfo describes ${Math.round(managedKb / KIB)} MiB and meminfo ${Math.round(totalKb / KIB)} MiB`;
  return `${sizes}, as with a container's meminfo beside the host's zoneinfo, or a wrong -pageSize`;
}
