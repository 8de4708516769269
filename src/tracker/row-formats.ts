import { choice, option } from '../core/options.js';
import type { Column, Row } from '../core/sample.js';

export const outputFormat = option('format', choice('table', 'csv', 'jsonl'), 'The format of the output', 'table');
export type Format = ReturnType<typeof outputFormat.parse>;

export interface RowFormat {
  readonly header: string;
  line(row: Row): string;
}

/**
 * Without the noise of binary fractions, and still exact to the kB.
 * Never String(): V8 caches those results, which carries them into the old heap and makes it grow.
 */
function numberText(value: number | null | undefined, missing: string): string {
  if (value === null || value === undefined) return missing;
  return JSON.stringify(Number.isInteger(value) ? value : Number(value.toFixed(7)));
}

/** The layout of the Go tool: sorted by name, each cell as wide as its name and followed by a comma and a space. */
function tableFormat(columns: readonly Column[]): RowFormat {
  const sorted = columns.toSorted((left, right) => (left.name < right.name ? -1 : 1));
  const cell = ({ name, whole, bits }: Column, value: number | null | undefined): string => {
    if (value === null || value === undefined) return ''.padStart(name.length);
    return (whole || bits ? Math.floor(value).toFixed(0) : value.toFixed(2)).padStart(name.length);
  };
  return {
    header: `${sorted.map(({ name }) => `${name}, `).join('')}\n`,
    line: (row) => `${sorted.map((column) => `${cell(column, row[column.name])}, `).join('')}\n`,
  };
}

/** Column names are checked to be plain words, so nothing here needs quoting. */
export function rowFormat(format: Format, columns: readonly Column[]): RowFormat {
  const names = columns.map(({ name }) => name);
  if (format === 'table') return tableFormat(columns);
  if (format === 'csv') {
    const cell = (row: Row, name: string): string =>
      name === 'time' ? row.time.toFixed(3) : numberText(row[name], '');
    return { header: `${names.join(',')}\r\n`, line: (row) => `${names.map((name) => cell(row, name)).join(',')}\r\n` };
  }
  return {
    header: '',
    line: (row) => `{${names.map((name) => `"${name}":${numberText(row[name], 'null')}`).join(',')}}\n`,
  };
}
