// https://docs.kernel.org/admin-guide/mm/pagemap.html
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../core/errors.js';
import { GIB, KIB } from '../core/units.js';
import type { SmapsEntry } from '../kernel/proc/smaps.js';
import type { Roots } from '../kernel/proc/system.js';

/** Counts of pages. `null` where it takes root to tell. */
export interface PageCounts {
  absent: number;
  present: number;
  swapped: number;
  /** Mapped by this process alone. */
  exclusive: number;
  zero: number | null;
  shared: number | null;
  active: number | null;
  dirty: number | null;
  /** Pages by how many mappings they have. */
  sharedBy: Record<string, number> | null;
}

const PRESENT = 1n << 63n;
const SWAPPED = 1n << 62n;
/** From Linux 6.15. */
const GUARD = 1n << 58n;
const EXCLUSIVE = 1n << 56n;
const FRAME_MASK = (1n << 55n) - 1n;
const FLAG = { dirty: 1n << 4n, active: 1n << 6n, zero: 1n << 24n, anonymous: 1n << 12n, swapCached: 1n << 13n };
/** Sanitizers reserve terabytes. Past this size, the walk stops once it has found what smaps says is there. */
const HUGE_MAPPING_BYTES = 16 * GIB;

/** A kernel file that is an array of 64-bit words, read a block at a time. */
class WordFile {
  readonly #fd: number;
  readonly #block: BigUint64Array;
  #firstIndex = -1;

  constructor(path: string, blockWords: number) {
    this.#fd = openSync(path, 'r');
    this.#block = new BigUint64Array(blockWords);
  }

  at(index: number): bigint {
    const firstIndex = index - (index % this.#block.length);
    if (firstIndex !== this.#firstIndex) {
      this.#block.fill(0n, readSync(this.#fd, this.#block, 0, this.#block.byteLength, BigInt(firstIndex) * 8n) / 8);
      this.#firstIndex = firstIndex;
    }
    return this.#block[index - firstIndex] ?? 0n;
  }

  close(): void {
    closeSync(this.#fd);
  }
}

/** Walks a process's page tables. */
export class PagemapReader {
  readonly #pagemap: WordFile;
  readonly #counts: WordFile | undefined;
  readonly #flags: WordFile | undefined;
  /** Without CAP_SYS_ADMIN the kernel shows every frame number as 0. */
  #seesFrames = false;

  constructor(
    pid: number,
    private readonly roots: Roots,
  ) {
    this.#pagemap = new WordFile(join(roots.procRoot, `${pid}/pagemap`), 4096);
    this.#counts = attempt(() => new WordFile(join(roots.procRoot, 'kpagecount'), 32));
    this.#flags = attempt(() => new WordFile(join(roots.procRoot, 'kpageflags'), 32));
  }

  /** One count for each mapping, and their total. */
  countAll(entries: readonly SmapsEntry[]): { total: PageCounts; each: PageCounts[] } {
    const total = noPages();
    const each = entries.map((entry) => this.#count(entry, total));
    const unknown = { zero: null, shared: null, active: null, dirty: null, sharedBy: null };
    if (!this.#seesFrames) for (const counts of [total, ...each]) Object.assign(counts, unknown);
    return { total, each };
  }

  close(): void {
    for (const file of [this.#pagemap, this.#counts, this.#flags]) file?.close();
  }

  #count({ start, end, permissions, fieldsKb: { Rss = 0, Swap = 0 } }: SmapsEntry, total: PageCounts): PageCounts {
    const pageBytes = this.roots.pageSizeBytes;
    const counts = noPages();
    const firstPage = Number(start / BigInt(pageBytes));
    const pageCount = Number(end - start) / pageBytes;
    // Only a walk finds zero pages, so a mapping that could hold them is walked even when nothing is resident.
    const isWalkedWhole = permissions.startsWith('r') && pageCount * pageBytes < HUGE_MAPPING_BYTES;
    const expectedPages = isWalkedWhole ? Infinity : ((Rss + Swap) * KIB) / pageBytes;
    for (
      let page = 0;
      page < pageCount && counts.present + counts.swapped - (counts.zero ?? 0) < expectedPages;
      page++
    ) {
      const entry = this.#pagemap.at(firstPage + page);
      // Guard pages and other markers borrow the form of a swap entry. Not all carry a bit, but smaps counts none.
      const isSwapped = entry & SWAPPED && !(entry & GUARD) && counts.swapped * pageBytes < Swap * KIB;
      if (entry & PRESENT || isSwapped) this.#tally(entry, [counts, total]);
    }
    counts.absent = pageCount - counts.present - counts.swapped;
    total.absent += counts.absent;
    return counts;
  }

  #tally(entry: bigint, targets: PageCounts[]): void {
    const add = (key: Exclude<keyof PageCounts, 'sharedBy'>, isSo: boolean | bigint): void => {
      if (isSo) for (const counts of targets) counts[key] = (counts[key] ?? 0) + 1;
    };
    add('swapped', entry & SWAPPED);
    add('present', entry & PRESENT);
    add('exclusive', entry & EXCLUSIVE);
    const frame = entry & PRESENT ? Number(entry & FRAME_MASK) : 0;
    if (frame === 0 || !this.#counts || !this.#flags) return;
    this.#seesFrames = true;
    const flags = this.#flags.at(frame);
    const mappers = flags & FLAG.zero ? 0 : Number(this.#counts.at(frame));
    add('zero', flags & FLAG.zero);
    add('active', flags & FLAG.active);
    // An anonymous page with no copy in swap is dirty, although the kernel may note that only in the page table.
    add('dirty', flags & FLAG.dirty || (flags & (FLAG.anonymous | FLAG.swapCached)) === FLAG.anonymous);
    add('shared', mappers > 1);
    if (mappers > 1) for (const { sharedBy } of targets) if (sharedBy) sharedBy[mappers] = (sharedBy[mappers] ?? 0) + 1;
  }
}

function noPages(): PageCounts {
  return { absent: 0, present: 0, swapped: 0, exclusive: 0, zero: 0, shared: 0, active: 0, dirty: 0, sharedBy: {} };
}
