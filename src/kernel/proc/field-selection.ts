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

/** How far a line is looked for from where it should be, before the whole file is searched. */
const MOST_SHIFT_BYTES = 16;

/**
 * Remembers where each field was. A value that grows a digit shifts the rest, so each place is checked before use.
 * Without V8's optimising compiler every byte costs, so a line is first compared with its last copy, four at a time.
 */
export class RememberedFields implements FieldSelection {
  readonly values: Float64Array;
  /** Each field's line, without its newline. */
  readonly #starts: Int32Array;
  readonly #ends: Int32Array;
  /** The indexes of the fields that are present, in the file's order. */
  #order: number[] = [];
  readonly #cursor = new EntryCursor();
  readonly #file: KeptFile;
  /** The file's buffer, and a copy of it from the last refresh. */
  #words: Int32Array = new Int32Array(0);
  #lastWords = new Int32Array(0);
  #wordsOf: Uint8Array | undefined;
  /** Where the last chosen field ended; 0 until the first search. */
  #neededBytes = 0;

  constructor(
    file: KeptFile,
    readonly labels: readonly string[],
  ) {
    this.#file = file;
    this.values = new Float64Array(labels.length).fill(Number.NaN);
    this.#starts = new Int32Array(labels.length);
    this.#ends = new Int32Array(labels.length);
  }

  refresh(): void {
    const file = this.#file;
    // The kernel's files never gain a field, but a saved copy may.
    const isKnown = this.#neededBytes > 0 && !(file.isCopy && this.#order.length < this.labels.length);
    if (isKnown) file.read(this.#neededBytes);
    if (!isKnown || file.bytes !== this.#wordsOf || !this.#parseInPlace()) this.#search();
    this.#lastWords.set(this.#words);
  }

  #parseInPlace(): boolean {
    const { length } = this.#file;
    const order = this.#order;
    const words = this.#words;
    const lastWords = this.#lastWords;
    let shift = 0;
    let end = 0;
    for (let place = 0; place < order.length; place++) {
      const index = order[place] as number;
      const start = this.#starts[index] as number;
      end = this.#ends[index] as number;
      if (shift === 0 && end < length) {
        let word = start > 0 ? (start - 1) >> 2 : 0;
        const lastWord = end >> 2;
        while (word <= lastWord && words[word] === lastWords[word]) word++;
        if (word > lastWord) continue;
      }
      if (!this.#parseNear(index, start + shift)) return false;
      end = this.#ends[index] as number;
      shift = (this.#starts[index] as number) - start;
    }
    this.#neededBytes = end + 1;
    return true;
  }

  #parseNear(index: number, expectedStart: number): boolean {
    const { bytes, length } = this.#file;
    const label = this.labels[index] as string;
    const cursor = this.#cursor.reset(bytes, length);
    // 0, 1, -1, 2, -2 and so on.
    for (let shift = 0; shift <= MOST_SHIFT_BYTES; shift = shift > 0 ? -shift : 1 - shift) {
      const start = expectedStart + shift;
      if (start < 0 || (start > 0 && bytes[start - 1] !== NEWLINE) || !holdsText(bytes, start, label)) continue;
      // Without its newline, the number may have been cut by a partial read.
      if (!cursor.parseValueAt(start + label.length) || cursor.end >= length) return false;
      this.values[index] = cursor.size;
      this.#starts[index] = start;
      this.#ends[index] = cursor.end;
      return true;
    }
    return false;
  }

  #search(): void {
    const file = this.#file;
    // Should the read fail, the places must not be trusted: some have moved, and the copy has not.
    this.#neededBytes = 0;
    file.read();
    const cursor = this.#cursor.reset(file.bytes, file.length);
    this.values.fill(Number.NaN);
    this.#order = [];
    while (cursor.next()) {
      for (let index = 0; index < this.labels.length; index++) {
        if (!cursor.labelIs(this.labels[index] as string)) continue;
        this.values[index] = cursor.size;
        this.#starts[index] = cursor.start;
        this.#ends[index] = cursor.end;
        if (!this.#order.includes(index)) this.#order.push(index);
        this.#neededBytes = cursor.end + 1;
      }
    }
    if (this.#wordsOf === file.bytes) return;
    this.#wordsOf = file.bytes;
    this.#words = new Int32Array(file.bytes.buffer);
    this.#lastWords = new Int32Array(this.#words.length);
  }
}
