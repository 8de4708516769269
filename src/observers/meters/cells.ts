import { KIB, MIB } from '../../core/units.js';

export function kbToMib(kb: number | undefined): number | undefined {
  return kb === undefined ? undefined : kb / KIB;
}

export function bytesToMib(bytes: number | undefined): number | undefined {
  return bytes === undefined ? undefined : bytes / MIB;
}

/** The largest value since it was last taken. */
export class WorstSinceRow {
  #worst: number | undefined;

  add(value: number | undefined): void {
    if (value !== undefined) this.#worst = Math.max(this.#worst ?? value, value);
  }

  take(): number | undefined {
    const worst = this.#worst;
    this.#worst = undefined;
    return worst;
  }
}
