import { EntryCursor, holdsText, NEWLINE } from './entry-cursor.js';
import type { KeptFile } from './kept-file.js';

/** A few chosen fields of a file, refreshed without allocating. */
export interface FieldSelection {
  readonly labels: readonly string[];
  /** In the order of `labels`. NaN where the file has no such field. */
  readonly values: Float64Array;
  /** Reads the file again and updates `values`. */
  refresh(): void;
}

/** Remembers where each field was. A value that grows a digit shifts the rest, so each place is checked before use. */
export class RememberedFields implements FieldSelection {
  readonly values: Float64Array;
  readonly #offsets: Int32Array;
  readonly #cursor = new EntryCursor();
  readonly #file: KeptFile;
  /** Where the last chosen field ended; 0 until the first search. */
  #neededBytes = 0;
  #hasAbsentField = false;
  #searchedLength = 0;

  constructor(
    file: KeptFile,
    readonly labels: readonly string[],
  ) {
    this.#file = file;
    this.values = new Float64Array(labels.length).fill(Number.NaN);
    this.#offsets = new Int32Array(labels.length);
  }

  refresh(): void {
    const file = this.#file;
    if (this.#neededBytes > 0) {
      file.read(this.#neededBytes);
      // An absent field can only have appeared if the length changed.
      if ((!this.#hasAbsentField || file.length === this.#searchedLength) && this.#parseInPlace()) return;
      this.#searchedLength = file.length;
    }
    file.read();
    this.#search();
  }

  #parseInPlace(): boolean {
    const { bytes, length } = this.#file;
    const cursor = this.#cursor.reset(bytes, length);
    for (let index = 0; index < this.labels.length; index++) {
      const offset = this.#offsets[index] as number;
      if (offset < 0) continue;
      const label = this.labels[index] as string;
      if ((offset > 0 && bytes[offset - 1] !== NEWLINE) || !holdsText(bytes, offset, label)) return false;
      // Without its newline, the number may have been cut by a partial read.
      if (!cursor.parseValueAt(offset + label.length) || cursor.end === length) return false;
      this.values[index] = cursor.size;
    }
    return true;
  }

  #search(): void {
    const cursor = this.#cursor.reset(this.#file.bytes, this.#file.length);
    this.values.fill(Number.NaN);
    this.#offsets.fill(-1);
    this.#neededBytes = 0;
    while (cursor.next()) {
      for (let index = 0; index < this.labels.length; index++) {
        if (!cursor.labelIs(this.labels[index] as string)) continue;
        this.values[index] = cursor.size;
        this.#offsets[index] = cursor.start;
        this.#neededBytes = cursor.end + 1;
      }
    }
    this.#hasAbsentField = this.#offsets.includes(-1);
  }
}
