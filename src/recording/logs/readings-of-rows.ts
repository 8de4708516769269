// The raw readings that a log's columns stand for.
import { KIB, MIB } from '../../core/units.js';

const READING_OF_COLUMN: Record<string, [reading: string, factor: number]> = {
  mem_total: ['MemTotal', KIB],
  mem_avail: ['MemAvailable', KIB],
  swp_total: ['SwapTotal', KIB],
  swp_free: ['SwapFree', KIB],
  psi_some: ['psi.some.avg10', 1],
  psi_full: ['psi.full.avg10', 1],
  canary_ms: ['canary.delayMs', 1],
  cg_usage: ['cg.usageBytes', MIB],
  cg_limit: ['cg.limitBytes', MIB],
  cg_oom_kill: ['cg.oom_kill', 1],
  late_ms: ['self.lateMs', 1],
};

/** Without swap, a load gets little more than was available: what the watermarks hold back. */
const MOST_BEYOND_AVAILABLE = 0.2;

function didLoadOutgrowMemory(series: ReadonlyMap<string, Float64Array>): boolean {
  const [heldMib, availableMib, totalMib] = ['alloctd', 'mem_avail', 'mem_total'].map((name) => series.get(name));
  if (!heldMib || !availableMib || !totalMib) return false;
  const mostMib =
    (heldMib[0] as number) + (availableMib[0] as number) + MOST_BEYOND_AVAILABLE * (totalMib[0] as number);
  return heldMib.some((mib) => mib > mostMib);
}

export function addReadingsOfRows(series: Map<string, Float64Array>, tellsOfSwap: boolean): void {
  for (const [column, [reading, factor]] of Object.entries(READING_OF_COLUMN)) {
    const values = series.get(column)?.map((value) => value * factor);
    if (values) series.set(reading, values);
  }
  // Both tools leave the swap columns out when there is no swap at the start.
  const totalMib = series.get('mem_total');
  if (!totalMib || ['swp_total', 'swp_free', 'swp_pcnt'].some((column) => series.has(column))) return;
  if (tellsOfSwap || didLoadOutgrowMemory(series)) return;
  for (const reading of ['SwapTotal', 'SwapFree']) series.set(reading, new Float64Array(totalMib.length));
}
