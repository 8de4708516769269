// Logs of rows, ours and the Go tool's, as they come back from terminals and spreadsheets.
import { stripVTControlCharacters } from 'node:util';
import { attempt } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { BUILT_IN_OBSERVERS } from '../../observers/all-observers.js';
import { isObject } from '../format.js';
import type { LineTally } from '../read/line-tally.js';
import type { StoredSample } from '../read/recording-parser.js';
import { parseNumber, splitCells } from './cells.js';

const KNOWN_COLUMNS = new Set(BUILT_IN_OBSERVERS.flatMap(({ columns }) => columns.map(({ name }) => name)));
const DELIMITERS = [',', ';', '\t', '|'];
/** Our own summary, where stderr was kept with the rows. */
const CONFIRMED_KILL = /The run ended after (\d+[.,]\d) s: OOM kill of/;
const LATE_SWAP = 'swap was switched on during the run';

function columnName(cell: string): string {
  const lower = cell.toLowerCase().replace(/[ -]/g, '_');
  return lower === 'time' || KNOWN_COLUMNS.has(lower) ? lower : cell;
}

const isHeader = (names: readonly string[]): boolean =>
  names.includes('time') && names.some((name) => KNOWN_COLUMNS.has(name));

export class LogParser {
  killMs: number | undefined;
  tellsOfSwap = false;
  #layout: { delimiter: string; names: string[] } | undefined;
  #jsonNames: string[] = [];
  #decimalMark: string | undefined;

  constructor(private readonly tally: LineTally) {}

  parse(logged: string): StoredSample | undefined {
    const line = logged.includes('\x1b') ? stripVTControlCharacters(logged) : logged;
    if (/^\s*\{/.test(line)) return this.#jsonRow(line);
    const killSeconds = CONFIRMED_KILL.exec(line)?.[1];
    if (killSeconds) this.killMs = Number(killSeconds.replace(',', '.')) * 1000;
    this.tellsOfSwap ||= line.includes(LATE_SWAP);
    if (/time/i.test(line) && this.#takeHeader(line)) return undefined;
    return this.#layout && this.#row(splitCells(line, this.#layout.delimiter), this.#layout.names);
  }

  #takeHeader(line: string): boolean {
    for (const delimiter of DELIMITERS) {
      const names = splitCells(line, delimiter).map(columnName);
      if (!isHeader(names)) continue;
      this.tally.checkFieldCount(names.length);
      const repeated = names.find((name, index) => name !== '' && names.indexOf(name) < index);
      if (repeated) throw this.tally.refusal(`the column ${quoted(repeated)} stands twice. Remove one of them.`);
      this.#layout = { delimiter, names };
      return true;
    }
    return false;
  }

  #row(cells: string[], names: string[]): StoredSample | undefined {
    const numbers = cells.map(parseNumber);
    const numberCount = numbers.filter((number) => number && !Number.isNaN(number.value)).length;
    // Anything with hardly a number in it is a line of stderr, a title or a blank.
    if (numberCount < 2 && !(numberCount === 1 && numbers.every(Boolean) && cells.length > 1)) return undefined;
    const isBad = (name: string, index: number): boolean =>
      (name === 'time' || KNOWN_COLUMNS.has(name)) && !numbers[index];
    const timeSeconds = numbers[names.indexOf('time')]?.value ?? Number.NaN;
    if (cells.slice(names.length).some(Boolean) || names.some(isBad) || Number.isNaN(timeSeconds)) {
      this.tally.countDamage();
      return undefined;
    }
    for (const [index, number] of numbers.entries()) {
      this.#decimalMark ??= number?.decimalMark;
      if (!number?.decimalMark || number.decimalMark === this.#decimalMark) continue;
      throw this.tally.refusal(
        `${quoted(cells[index] ?? '')} has another decimal mark than the numbers before it. Save the file without thousands separators.`,
      );
    }
    return this.#sample(
      timeSeconds,
      names,
      numbers.map((number) => number?.value),
    );
  }

  #jsonRow(line: string): StoredSample | undefined {
    const row: unknown = attempt(() => JSON.parse(line));
    const names = isObject(row) ? Object.keys(row) : [];
    if (!isObject(row) || typeof row.time !== 'number' || !isHeader(names)) {
      if (this.#jsonNames.length > 0) this.tally.countDamage();
      return undefined;
    }
    this.tally.checkFieldCount(names.length);
    if (names.join() !== this.#jsonNames.join()) this.#jsonNames = names;
    return this.#sample(row.time, this.#jsonNames, Object.values(row));
  }

  #sample(timeSeconds: number, fields: string[], values: unknown[]): StoredSample {
    const timeMs = Math.round(timeSeconds * 1000);
    this.tally.countSample(timeMs);
    return { timeMs, fields, values, events: [] };
  }
}
