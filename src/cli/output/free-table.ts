import { EXTENDED_LISTS, type Sizes } from '../../accounting/breakdown.js';
import type { IdentityCheck } from '../../accounting/identities.js';
import { NODE_SIZES } from '../../accounting/nodes.js';
import type { Overview } from '../../accounting/overview.js';
import { alignedTable, NO_VALUE } from './table.js';

export interface FreeStyle {
  readonly unitBytes: number;
  readonly showsPercent: boolean;
}

function checkLines({ identity, errorKb, errorPercent, missing, gapKb, unexplainedKb }: IdentityCheck): string {
  if (errorKb === null) return `${identity}\n  not checked: meminfo has no ${missing.join(', ')}\n`;
  const gaps = Object.entries(gapKb).map(([name, kb]) => ['   ', `${kb} kB`, name]);
  if (gaps.length > 0)
    gaps.push(['   ', `${unexplainedKb} kB`, 'left over: drivers, network buffers, zram, and counters that overlap']);
  return `${identity}\n  error ${errorKb} kB (${errorPercent?.toFixed(2)} %)\n${alignedTable(gaps, (column) => column === 1)}`;
}

export function freeTable(overview: Overview, { unitBytes, showsPercent }: FreeStyle): string {
  const { mem, avail, swap, estimates, reasons, cgroup, extended, checks, nodes } = overview;
  const cell = (kb: number | null | undefined, wholeKb: number | null | undefined, isTotal = false): string => {
    if (kb === null || kb === undefined) return NO_VALUE;
    if (!showsPercent || isTotal) return String(Math.floor((kb * 1024) / unitBytes));
    return wholeKb ? `${Math.floor((100 * kb) / wholeKb)}%` : NO_VALUE;
  };
  const cells = (sizes: Sizes, wholeKb = sizes.total): string[] =>
    Object.entries(sizes).map(([name, kb]) => cell(kb, wholeKb, name === 'total'));
  const list = (heading: string, names: string[], sizes: Sizes): string => {
    const rows = names.map((name) => [`  ${name}`, cell(sizes[name], mem.total), reasons[name] ?? '']);
    return `${heading}:\n${alignedTable(rows, (column) => column === 1)}`;
  };
  const isNumber = (column: number): boolean => column > 0;
  const main = [
    ['', ...Object.keys(mem)],
    ['Mem:', ...cells(mem)],
    ['-/+ avail', '', ...cells(avail, mem.total)],
    ['Swap:', ...cells(swap)],
  ];
  const sections = [
    alignedTable(main, isNumber),
    list('Estimates of available memory', Object.keys(estimates), estimates),
  ];
  if (cgroup)
    sections.push(
      alignedTable(
        [
          ['', ...Object.keys(cgroup)],
          ['Cgroup:', ...cells(cgroup)],
        ],
        isNumber,
      ),
    );
  if (extended)
    sections.push(
      ...Object.entries(EXTENDED_LISTS).map(([heading, sums]) => list(heading, Object.keys(sums), extended)),
    );
  if (nodes?.length) {
    sections.push(
      alignedTable(
        [['', ...Object.keys(NODE_SIZES)], ...nodes.map(({ node, sizes }) => [`Node ${node}:`, ...cells(sizes)])],
        isNumber,
      ),
    );
  }
  if (checks) sections.push(checks.map(checkLines).join(''));
  return sections.join('\n');
}
