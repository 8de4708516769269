// Brings the cells of a table into our units.
import { quoted, shellWord } from '../../core/text.js';
import { highestOf } from '../../core/trace.js';
import { KIB } from '../../core/units.js';
import type { LineTally } from '../read/line-tally.js';
import { badFile } from '../read/lines.js';
import type { ParsedNumber } from './cells.js';
import { fitsUnit } from './column-mapping.js';
import type { ColumnMeaning } from './known-columns.js';
import { runningTotal, stallOfShare } from './log-table.js';
import type { ColumnPlan } from './row-layout.js';
import { splitLabels } from './sources.js';
import type { Unit } from './units.js';

/** Outside these, a machine's memory in kB is more likely in another unit: 64 MiB and 1 TiB. */
const LIKELY_KB = [2 ** 16, 2 ** 30] as const;
/** A counter can be reset, but seldom. */
const MOST_FALLS_SHARE = 0.05;

/** One understood column. */
export class KnownColumn {
  #unit: Unit | undefined;
  #isImplied = false;

  constructor(
    private readonly plan: ColumnPlan,
    readonly meaning: ColumnMeaning,
    private readonly tally: LineTally,
  ) {}

  /** "free (MiB) as MemAvailable". */
  get description(): string {
    const { statedUnit, mapping } = this.plan;
    const heading = splitLabels(this.plan.heading).name;
    const told = [!this.meaning.isOurs && (mapping?.unit || !statedUnit) && this.#unit?.name, mapping?.counting].filter(
      Boolean,
    );
    return `${heading}${told.length > 0 ? ` (${told.join(', ')})` : ''}${mapping ? ` as ${this.meaning.series}` : ''}`;
  }

  /** A share of an interval stays in percent until `finish`. */
  convert({ value, unit: cellUnit }: ParsedNumber): number {
    const { unit: own, impliedUnit } = this.meaning;
    if (Number.isNaN(value) || !(own || cellUnit)) return value;
    const { statedUnit, mapping } = this.plan;
    const unit = cellUnit ?? statedUnit ?? (!mapping || impliedUnit?.measures === 'share' ? impliedUnit : undefined);
    if (value === 0 && !cellUnit && !statedUnit && !(unit && this.meaning.isCounter)) return 0;
    if (!unit)
      throw this.#ask(
        `has no unit for its column ${quoted(this.plan.heading)}`,
        own?.measures === 'size' ? 'MiB' : 'ms',
      );
    if (!own || !fitsUnit(this.meaning, unit) || unit.measures !== (this.#unit ?? unit).measures)
      throw this.tally.refusal(
        `the column ${quoted(this.plan.heading)} cannot be in ${unit.name}. Correct it, or rename the column.`,
      );
    this.#unit ??= unit;
    this.#isImplied ||= !cellUnit && !statedUnit;
    return (value * unit.scale) / (unit.measures === own.measures ? own.scale : 1);
  }

  /** `isPrinted` is for rows that we printed, whose units are certain. */
  finish(values: Float64Array, timeMs: Float64Array, isPrinted: boolean): Float64Array {
    if (!isPrinted) this.#checkSize(values);
    if (!this.meaning.isCounter) return values;
    if (this.#unit?.measures === 'share') return runningTotal(values, timeMs, stallOfShare);
    if (this.plan.mapping?.counting === 'step') return runningTotal(values, timeMs, (step) => step);
    const falls = values.reduce((count, value, index) => count + Number(value < (values[index - 1] ?? 0)), 0);
    if (!this.plan.mapping?.counting && falls > MOST_FALLS_SHARE * values.length)
      throw this.#ask(
        `has a column ${quoted(this.plan.heading)} that often falls, so it may be a step for each row, and not a total`,
        `${this.#unit ? `${this.#unit.name}:` : ''}step`,
      );
    return values;
  }

  #checkSize(values: Float64Array): void {
    const { series, isOurs, unit } = this.meaning;
    if (!this.#isImplied || !unit || !/^(MemTotal|MemAvailable|mem_total|mem_avail)$/.test(series)) return;
    const most = highestOf(values);
    const mostKb = (most * unit.scale) / KIB;
    if (mostKb > LIKELY_KB[1] || (mostKb < LIKELY_KB[0] && !isOurs))
      throw this.#ask(
        `has a column ${quoted(this.plan.heading)} of at most ${most}, which is unlikely to be in ${unit.name}`,
        isOurs ? 'kB' : mostKb > LIKELY_KB[1] ? 'bytes' : 'MiB',
      );
  }

  #ask(doubt: string, modifiers: string): Error {
    const flag = shellWord(`${this.meaning.series}=${splitLabels(this.plan.heading).name.slice(0, 80)}:${modifiers}`);
    return badFile(this.tally.path, `${doubt}. Say what it is, as in -column ${flag}`);
  }
}
