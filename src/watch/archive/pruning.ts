// Keeps the folder within its size and age.
import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../../core/numbers.js';
import { DAY_MS } from '../../core/units.js';
import { NAMES_FOLDER, namesPath, numbersOfNames, type Part, partsAmong } from '../../recording/watch-folder.js';

export interface Limits {
  readonly maxBytes: number;
  readonly maxAgeMs: number;
}

const BLOCK_BYTES = 512;

const pathsOf = (directory: string, { name, number }: Part): string[] => [
  namesPath(directory, number),
  join(directory, name),
];

async function diskBytes(path: string): Promise<number> {
  const stats = await lstat(path).catch(() => undefined);
  return stats ? Math.max(stats.size, stats.blocks * BLOCK_BYTES) : 0;
}

/** Someone may have removed a recording, and not known of its names. */
async function removeStrayNames(directory: string, numbers: ReadonlySet<number>, openNumber: number): Promise<void> {
  for (const number of numbersOfNames(await readdir(join(directory, NAMES_FOLDER)).catch(() => [])))
    if (number < openNumber && !numbers.has(number)) await rm(namesPath(directory, number), { force: true });
}

/**
 * Removes parts numbered below `openNumber`: those past the age, and then the oldest, calm before incidents.
 * With `freesSpace`, a calm part that is more than a day old goes even within the size.
 */
export async function prune(
  directory: string,
  { maxBytes, maxAgeMs }: Limits,
  openNumber: number,
  isCalmSoFar: (number: number) => boolean,
  freesSpace: boolean,
): Promise<void> {
  const parts: (Part & { bytes: number })[] = [];
  for (const part of partsAmong(await readdir(directory)).filter(({ number }) => number < openNumber)) {
    const bytes = sum(await Promise.all(pathsOf(directory, part).map(diskBytes)));
    parts.push({ ...part, isCalm: part.isCalm || isCalmSoFar(part.number), bytes });
  }
  await removeStrayNames(directory, new Set(parts.map(({ number }) => number)), openNumber);
  const isTooOld = ({ startEpochMs }: Part): boolean => Date.now() - startEpochMs > maxAgeMs;
  const worthOf = (part: Part): number => (isTooOld(part) ? 0 : part.isCalm ? 1 : 2);
  let totalBytes = sum(parts.map(({ bytes }) => bytes));
  for (const [index, part] of parts.sort((left, right) => worthOf(left) - worthOf(right)).entries()) {
    const isSpared = !(freesSpace && index === 0 && part.isCalm && Date.now() - part.startEpochMs > DAY_MS);
    if (isSpared && !isTooOld(part) && totalBytes <= maxBytes) return;
    for (const path of pathsOf(directory, part)) await rm(path, { force: true });
    totalBytes -= part.bytes;
  }
}
