import { swapUsedKb } from '../../accounting/usage.js';
import type { Readings } from '../../core/sample.js';
import { formatMib, KIB, MIB } from '../../core/units.js';
import type { Cells } from '../framework/observer.js';

/** Less than this is a stray page, not swapping. */
const SWAPPING_KB = KIB;

/** Panasonic's test of an estimate: while one process allocates, allocated + estimate should stay constant. */
export class DriftTest {
  #start: { allocatedBytes: number; swapUsedKb: number; kills: number } | undefined;
  #obtainedBytes = 0;
  #end: 'swapping began' | 'the kill' | undefined;
  readonly #estimates = new Map<string, { promisedBytes: number; driftBytes: number }>();

  /** `estimatesMib` is by column name. */
  add(readings: Readings, estimatesMib: Cells): void {
    const allocatedBytes = readings['load.allocatedBytes'];
    if (allocatedBytes === undefined || this.#end) return;
    const now = { allocatedBytes, swapUsedKb: swapUsedKb(readings) ?? 0, kills: readings.oom_kill ?? 0 };
    this.#start ??= now;
    const newBytes = allocatedBytes - this.#start.allocatedBytes;
    this.#obtainedBytes = Math.max(this.#obtainedBytes, newBytes);
    if (now.kills > this.#start.kills) this.#end = 'the kill';
    else if (now.swapUsedKb - this.#start.swapUsedKb >= SWAPPING_KB) this.#end = 'swapping began';
    if (this.#end) return;
    for (const [column, mib] of Object.entries(estimatesMib)) {
      if (typeof mib !== 'number') continue;
      const entry = this.#estimates.get(column) ?? { promisedBytes: mib * MIB + newBytes, driftBytes: 0 };
      const driftBytes = newBytes + mib * MIB - entry.promisedBytes;
      if (Math.abs(driftBytes) > Math.abs(entry.driftBytes)) entry.driftBytes = driftBytes;
      this.#estimates.set(column, entry);
    }
  }

  summary(): string[] {
    if (!this.#start) return ['The estimates were not tested: that needs the allocator.'];
    const signed = (bytes: number): string => `${bytes > 0 ? '+' : ''}${formatMib(bytes)}`;
    const obtained = formatMib(this.#obtainedBytes);
    const heading = this.#end
      ? `Estimates, against the ${obtained} allocated before ${this.#end}:`
      : `Estimates, over ${obtained} allocated (no swapping and no kill, so the estimates were not tested):`;
    const lines = [...this.#estimates].map(([column, { promisedBytes, driftBytes }]) => {
      const error = this.#end ? ` (${signed(promisedBytes - this.#obtainedBytes)})` : '';
      return `  ${column.padEnd(10)} promised ${formatMib(promisedBytes)}${error}; allocated + estimate drifted by ${signed(driftBytes)}`;
    });
    return [heading, ...lines];
  }
}
