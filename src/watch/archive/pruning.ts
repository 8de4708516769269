// Keeps the folder within its size and age.
import { lstat, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../../core/numbers.js';
import { DAY_MS } from '../../core/units.js';
import {
  isPacked,
  NAMES_FOLDER,
  namesPath,
  numbersOfNames,
  type Part,
  partsAmong,
} from '../../recording/watch-folder.js';
import { agesMsOf, readStamp, type Stamp } from './part-age.js';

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

export class Pruner {
  /** By a part's number. */
  readonly #stamps = new Map<number, Stamp>();

  constructor(private readonly directory: string) {}

  /**
   * Removes our parts numbered below `openNumber`: those past the age, and then the oldest, calm before incidents.
   * With `freesSpace`, a calm part that is more than a day old goes even within the size.
   */
  async prune(
    { maxBytes, maxAgeMs }: Limits,
    now: Stamp,
    openNumber: number,
    isCalmSoFar: (number: number) => boolean,
    freesSpace: boolean,
  ): Promise<void> {
    const { directory } = this;
    const listed = partsAmong(await readdir(directory)).filter(({ number }) => number < openNumber);
    await removeStrayNames(directory, new Set(listed.map(({ number }) => number)), openNumber);
    const own = await this.#ownAmong(listed);
    const agesMs = agesMsOf(own, now, maxAgeMs);
    const parts = own.map((part, index) => ({
      ...part,
      isCalm: part.isCalm || isCalmSoFar(part.number),
      ageMs: agesMs[index] as number,
    }));
    const worthOf = ({ ageMs, isCalm }: (typeof parts)[number]): number => (ageMs > maxAgeMs ? 0 : isCalm ? 1 : 2);
    let totalBytes = sum(parts.map(({ bytes }) => bytes));
    for (const [index, part] of parts.sort((left, right) => worthOf(left) - worthOf(right)).entries()) {
      const isSpared = !(freesSpace && index === 0 && part.isCalm && part.ageMs > DAY_MS);
      if (isSpared && part.ageMs <= maxAgeMs && totalBytes <= maxBytes) return;
      for (const path of pathsOf(directory, part)) await rm(path, { force: true });
      this.#stamps.delete(part.number);
      totalBytes -= part.bytes;
    }
  }

  /** A file's name is not enough to delete it. A part is ours if it is a plain, packed file with a watch's header. */
  async #ownAmong(parts: readonly Part[]): Promise<(Part & Stamp & { bytes: number })[]> {
    const own = [];
    for (const part of parts.filter(({ name }) => isPacked(name))) {
      const path = join(this.directory, part.name);
      if (!(await lstat(path).catch(() => undefined))?.isFile()) continue;
      const known = this.#stamps.get(part.number);
      const stamp = known?.epochMs === part.startEpochMs ? known : await readStamp(path, part.startEpochMs);
      if (!stamp) continue;
      this.#stamps.set(part.number, stamp);
      own.push({ ...part, ...stamp, bytes: sum(await Promise.all(pathsOf(this.directory, part).map(diskBytes))) });
    }
    return own;
  }
}
