import { printable } from '../../core/text.js';

/** Stands for a missing value in a table that people read. */
export const NO_VALUE = 'n/a';

export type Cell = string | number | boolean | null;

/** Pads columns to their widest cell. `rightAligned` tells which hold numbers. */
export function alignedTable(rows: readonly (readonly string[])[], rightAligned: (column: number) => boolean): string {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  const pad = (cell: string, column: number): string =>
    rightAligned(column) ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => `${row.map(pad).join('  ').trimEnd()}\n`).join('');
}

const PAGE_WIDTH = 100;

/** Breaks between words, at the terminal's width or at 100 columns. It keeps what `unbroken` matches on one line. */
export function wrapped(text: string, unbroken = /$/): string {
  const width = Math.min(PAGE_WIDTH, process.stdout.columns || PAGE_WIDTH);
  const [shown, lines] = [printable(text), ['']];
  const kept = shown.search(unbroken) < 0 ? shown.length : shown.search(unbroken);
  for (const word of [...shown.slice(0, kept).trimEnd().split(' '), shown.slice(kept)].filter(Boolean)) {
    const last = lines.pop() as string;
    lines.push(
      ...(last === '' ? [word] : last.length + word.length < width ? [`${last} ${word}`] : [last, `  ${word}`]),
    );
  }
  return lines.map((line) => `${line}\n`).join('');
}

/** Any narrower, and the terminal's own wrapping does better. */
const LEAST_TEXT_WIDTH = 30;

/** Labels and their texts. On a terminal, a long text breaks between words and stays clear of the labels. */
export function labelledLines(
  lines: readonly (readonly [label: string, text: string])[],
  indent: string,
  { columns = Infinity }: { columns?: number } = process.stdout,
): string {
  const width = columns - indent.length - Math.max(...lines.map(([label]) => label.length)) - 2;
  const piece =
    width >= LEAST_TEXT_WIDTH && width < Infinity ? new RegExp(`\\S.{0,${width - 2}}(?= |$)|\\S+`, 'gs') : /.+/gs;
  const rows = lines.flatMap(([label, text]) =>
    (printable(text).match(piece) ?? ['']).map((part, index) => [indent + (index === 0 ? label : ''), part]),
  );
  return alignedTable(rows, () => false);
}

function csvCell(value: Cell | undefined): string {
  if (typeof value !== 'string') return String(value ?? '');
  // A terminal would obey an escape, and a spreadsheet would run text that starts like a formula.
  const safe = value.replace(/[^\t\n\r]+/g, printable);
  const text = /^[=+\-@\t\r]/.test(safe) ? `'${safe}` : safe;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvOf(records: readonly Record<string, Cell | undefined>[]): string {
  const names = Object.keys(records[0] ?? {});
  const lines = [names, ...records.map((record) => names.map((name) => record[name]))];
  return lines.map((line) => `${line.map(csvCell).join(',')}\r\n`).join('');
}

/** JSON allows these raw, but a terminal may obey them, and some readers end a line at them. */
const unicodeEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export function jsonlOf(records: readonly unknown[]): string {
  return records
    .map((record) => `${JSON.stringify(record).replace(/[\x7f-\x9f\u2028\u2029]/g, unicodeEscape)}\n`)
    .join('');
}
