// free and vmstat print bare numbers, in a unit that was chosen on their command line.
import { KIB } from '../../core/units.js';
import type { LogHints } from './log-format.js';
import { type Unit, unitNamed } from './units.js';

const PAGE_KB = 4;
/** No machine has less. */
const LEAST_KB = 16 * KIB;

export class ProcpsUnit {
  #arePagesInKb = true;
  #arePagesInBytes = true;
  #largest = 0;

  see(size: number): void {
    this.#arePagesInKb &&= size % PAGE_KB === 0;
    this.#arePagesInBytes &&= size % (PAGE_KB * KIB) === 0;
    this.#largest = Math.max(this.#largest, size);
  }

  /** Memory comes in pages, which gives kB and bytes away. Anything else is a guess, and is said. */
  settle(headings: readonly string[], { mappings = [], onMappingUsed }: LogHints): { unit: Unit; caveats: string[] } {
    const given = mappings.filter(({ theirs, unit }) => headings.includes(theirs) && unit?.measures === 'size');
    for (const mapping of given) onMappingUsed?.(mapping);
    if (given[0]?.unit) return { unit: given[0].unit, caveats: [] };
    const named = (name: string): Unit => unitNamed(name) as Unit;
    if (this.#largest === 0) return { unit: named('kB'), caveats: [] };
    if (this.#arePagesInBytes && this.#largest >= LEAST_KB * KIB) return { unit: named('B'), caveats: [] };
    if (this.#arePagesInKb && this.#largest >= LEAST_KB) return { unit: named('kB'), caveats: [] };
    const unit = named(
      this.#largest < 2 ** 7 && headings.includes('total') ? 'GiB' : this.#largest < 2 ** 19 ? 'MiB' : 'kB',
    );
    return {
      unit,
      caveats: [
        `does not tell its unit, which is taken to be ${unit.name}. Give another as in -column MemFree=free:${unit.name === 'kB' ? 'MiB' : 'kB'}.`,
      ],
    };
  }
}
