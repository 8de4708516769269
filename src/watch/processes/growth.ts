import { HOUR_MS, MINUTE_MS } from '../../core/units.js';

/** A runaway shows in the first, and a leak of days in the last. Each looks back between once and twice as far. */
const SPANS_MS = [20_000, 5 * MINUTE_MS, HOUR_MS, 12 * HOUR_MS];

interface LowestSizes {
  readonly sinceMs: number;
  /** A name that was absent at any time is left out, which stands for 0. */
  readonly kb: Map<string, number>;
}

/** How much each name has grown, over several spans. It keeps two numbers a name and span, however long it runs. */
export class Growth {
  #windows: { older: LowestSizes; newer: LowestSizes }[] = [];
  #nowMs = 0;

  get spansMs(): number[] {
    return this.#windows.map(({ older }) => this.#nowMs - older.sinceMs);
  }

  update(nowMs: number, sizesKb: ReadonlyMap<string, number>): void {
    const fresh = (): LowestSizes => ({ sinceMs: nowMs, kb: new Map(sizesKb) });
    this.#nowMs = nowMs;
    this.#windows = SPANS_MS.map((spanMs, index) => {
      const { older, newer } = this.#windows[index] ?? { older: fresh(), newer: fresh() };
      for (const { kb } of [older, newer])
        for (const [name, lowKb] of kb) {
          const sizeKb = sizesKb.get(name);
          if (sizeKb === undefined) kb.delete(name);
          else kb.set(name, Math.min(lowKb, sizeKb));
        }
      return nowMs - newer.sinceMs >= spanMs ? { older: newer, newer: fresh() } : { older, newer };
    });
  }

  grewKb(name: string, sizeKb: number): number[] {
    return this.#windows.map(({ older }) => sizeKb - (older.kb.get(name) ?? 0));
  }
}
