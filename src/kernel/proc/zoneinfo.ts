// https://man7.org/linux/man-pages/man5/proc_zoneinfo.5.html
//   Node 0, zone   Normal
//     pages free     20415
//           min      819
//           protection: (0, 0, 0, 0)
//         high:  378        <- with a colon: a per-CPU list's limit, not the watermark
import { cleanText } from '../../core/encoding.js';

export interface Zone {
  node: number;
  name: string;
  /** The watermarks as printed, which includes the boost. */
  minPages: number;
  lowPages: number;
  highPages: number;
  boostPages: number;
  /** Old kernels print no `managed`. */
  managedPages?: number;
  /** The largest entry of `protection`. */
  protectionPages: number;
  /** Free pages on the per-CPU lists, which MemFree leaves out. */
  perCpuPages: number;
}

const LINE =
  /^(?:Node (\d+), zone +(\w+)| +(min|low|high|boost|managed|count:) +(\d{1,20})| +protection: \(([\d, ]{1,400})\)) *$/gm;

/** The zones that show all three watermarks. */
export function parseZoneinfo(text: string): Zone[] {
  const zones: Zone[] = [];
  for (const [, node, name, key, value, protection] of cleanText(text).matchAll(LINE)) {
    if (name !== undefined) {
      const unread = { minPages: Number.NaN, lowPages: Number.NaN, highPages: Number.NaN };
      zones.push({ node: Number(node), name, ...unread, boostPages: 0, protectionPages: 0, perCpuPages: 0 });
      continue;
    }
    const zone = zones.at(-1);
    if (!zone) continue;
    if (protection !== undefined)
      zone.protectionPages = Math.max(...protection.split(',').map((pages) => Number(pages) || 0));
    else if (key === 'count:') zone.perCpuPages += Number(value);
    else zone[`${key as 'min' | 'low' | 'high' | 'boost' | 'managed'}Pages`] = Number(value);
  }
  return zones.filter((zone) => !Number.isNaN(zone.minPages + zone.lowPages + zone.highPages));
}
