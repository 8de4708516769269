import { parse } from 'csv-parse/sync';
import { attempt } from '../../core/errors.js';

export function splitCells(line: string, delimiter: string): string[] {
  const options = { delimiter, trim: true, relax_quotes: true };
  // The library is needed only for quotes, and a plain split is many times quicker.
  const cells = (line.includes('"') ? attempt(() => parse(line, options)[0]) : undefined) ?? line.split(delimiter);
  return cells.map((cell) => cell.trim());
}

const MISSING = /^(|nan|[+-]?inf|null|none|#?n\/a|na|-)$/i;
const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?$/i;
const GROUPED = /^[+-]?\d{1,3}([.,' \u00a0\u202f\u2019\ufffd])\d{3}(?:\1\d{3})*(?:([.,])\d+)?$/;

export interface ParsedNumber {
  /** NaN for a missing value. */
  readonly value: number;
  readonly decimalMark?: string;
}

/** Undefined when the cell is no number. A lone `.` or `,` counts as the decimal mark, and the caller checks that a file keeps to one. */
export function parseNumber(cell: string): ParsedNumber | undefined {
  if (cell.length > 40) return undefined;
  if (PLAIN.test(cell)) return { value: Number(cell.replace(',', '.')), decimalMark: /[.,]/.exec(cell)?.[0] };
  if (MISSING.test(cell)) return { value: Number.NaN };
  const [, groupMark, decimalMark] = GROUPED.exec(cell) ?? [];
  if (groupMark === undefined || groupMark === decimalMark) return undefined;
  const impliedMark = { ',': '.', '.': ',' }[groupMark];
  return { value: Number(cell.replaceAll(groupMark, '').replace(',', '.')), decimalMark: decimalMark ?? impliedMark };
}
