import { choice, option } from '../core/options.js';
import type { Column, Row } from '../core/sample.js';

export const outputFormat = option('format', choice('table', 'csv', 'jsonl'), 'The format of the output', 'table');
type Format = ReturnType<typeof outputFormat.parse>;

type Value = number | null | undefined;

export interface RowFormat {
  readonly header: string;
  line(row: Row): string;
}

/**
 * Without the noise of binary fractions, and still exact to the kB.
 * Never String(): V8 caches those results, which carries them into the old heap and makes it grow.
 */
function numberText(value: Value, missing: string): string {
  if (value === null || value === undefined) return missing;
  return JSON.stringify(Number.isInteger(value) ? value : Number(value.toFixed(7)));
}

/** Most cells repeat from row to row, and formatting a number is slow: it leaves JavaScript for code that has gone cold. */
function lineMaker(
  columns: readonly Column[],
  cell: (column: Column, value: Value, index: number) => string,
  end: string,
): RowFormat['line'] {
  const cells = columns.map((column) => ({ column, value: Number.NaN as Value, text: '' }));
  return (row) => {
    let line = '';
    for (let index = 0; index < cells.length; index++) {
      const last = cells[index] as (typeof cells)[number];
      const value = row[last.column.name];
      if (value !== last.value) last.text = cell(last.column, value, index);
      last.value = value;
      line += last.text;
    }
    return line + end;
  };
}

/** The layout of the Go tool: sorted by name, each cell as wide as its name and followed by a comma and a space. */
function tableFormat(columns: readonly Column[], keepsOrder: boolean): RowFormat {
  const sorted = keepsOrder ? columns : columns.toSorted((left, right) => (left.name < right.name ? -1 : 1));
  const cell = ({ name, whole, bits }: Column, value: Value): string => {
    const text =
      value === null || value === undefined ? '' : whole || bits ? Math.floor(value).toFixed(0) : value.toFixed(2);
    return `${text.padStart(name.length)}, `;
  };
  return { header: `${sorted.map(({ name }) => `${name}, `).join('')}\n`, line: lineMaker(sorted, cell, '\n') };
}

/** Column names are checked to be plain words, so nothing here needs quoting. */
export function rowFormat(format: Format, columns: readonly Column[], keepsOrder = false): RowFormat {
  if (format === 'table') return tableFormat(columns, keepsOrder);
  if (format === 'csv') {
    const cell = ({ name }: Column, value: Value, index: number): string =>
      (index > 0 ? ',' : '') + (name === 'time' ? (value as number).toFixed(3) : numberText(value, ''));
    return { header: `${columns.map(({ name }) => name).join(',')}\r\n`, line: lineMaker(columns, cell, '\r\n') };
  }
  const member = ({ name }: Column, value: Value, index: number): string =>
    `${index > 0 ? ',' : '{'}"${name}":${numberText(value, 'null')}`;
  return { header: '', line: lineMaker(columns, member, '}\n') };
}
