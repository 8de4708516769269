// The folder of `watch`. Each part is a whole recording, and what it noted of names lies apart.
//   000012-20240131T213305Z.jsonl.gz        counts as an incident until it is marked calm
//   000011-20240131T203305Z-calm.jsonl.gz
//   .names/000012.jsonl.gz
import { join } from 'node:path';

export interface Part {
  /** Counts up, whatever the clock does. */
  readonly number: number;
  readonly startEpochMs: number;
  readonly isCalm: boolean;
  readonly name: string;
  /** If given, whatever the file has grown by since is not read. */
  readonly sizeBytes?: number;
}

/** Hidden, so that a copy of DIR/* leaves it out. */
export const NAMES_FOLDER = '.names';
const PART_NAME = /^(\d{6,15})-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z(-calm)?\.jsonl(\.gz)?$/;

const padded = (number: number): string => String(number).padStart(6, '0');

export function partName(number: number, startEpochMs: number, isCalm: boolean): string {
  const stamp = new Date(startEpochMs).toISOString().replace(/[-:]|\.\d+/g, '');
  return `${padded(number)}-${stamp}${isCalm ? '-calm' : ''}.jsonl.gz`;
}

export const namesPath = (directory: string, number: number): string =>
  join(directory, NAMES_FOLDER, `${padded(number)}.jsonl.gz`);

/** By its name. The watch writes no other, so an unpacked part is the user's. */
export const isPacked = (name: string): boolean => name.endsWith('.gz');

/** A watch's parts among these file names, in order. An unpacked copy of a part is left out. */
export function partsAmong(names: readonly string[]): Part[] {
  const all = new Set(names);
  // A part may have been marked calm since it was copied.
  const isCopy = (name: string): boolean => all.has(`${name}.gz`) || all.has(name.replace('.jsonl', '-calm.jsonl.gz'));
  return names
    .filter((name) => isPacked(name) || !isCopy(name))
    .flatMap((name) => {
      const [, number, year, month, day, hour, minute, second, calm] = PART_NAME.exec(name) ?? [];
      const startEpochMs = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}Z`);
      return startEpochMs >= 0 ? [{ number: Number(number), startEpochMs, isCalm: calm !== undefined, name }] : [];
    })
    .sort((left, right) => left.number - right.number);
}

/** The numbers of the parts that these files of NAMES_FOLDER belong to. */
export const numbersOfNames = (names: readonly string[]): number[] =>
  names.filter((name) => /^\d{6,15}\.jsonl\.gz$/.test(name)).map((name) => Number.parseInt(name, 10));
