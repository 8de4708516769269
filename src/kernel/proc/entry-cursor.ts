// The "label number" lines of meminfo, vmstat and the cgroup files:
//   Active(file):     88280 kB
//   HugePages_Total:0
//   pgmajfault 1234
import { cleanText } from '../../core/encoding.js';

export const NEWLINE = 10;
const SPACE = 32;
const TAB = 9;
const RETURN = 13;
const COLON = 58;
const LETTER_K = 107;
const LETTER_B = 66;

export function isDigit(byte: number): boolean {
  return byte >= 48 && byte <= 57;
}

function endsLabel(byte: number): boolean {
  return byte === COLON || byte === SPACE || byte === TAB;
}

/** Walks the entries of a buffer one by one, allocating nothing. Lines of any other shape are passed over. */
export class EntryCursor {
  /** The entry's byte range, without its newline. */
  start = 0;
  end = 0;
  labelEnd = 0;
  /** In kB where `hasUnit`, otherwise a plain count. */
  size = Number.NaN;
  hasUnit = false;
  #bytes: Uint8Array = new Uint8Array(0);
  #length = 0;
  #position = 0;

  reset(bytes: Uint8Array, length: number): this {
    this.#bytes = bytes;
    this.#length = length;
    this.#position = 0;
    return this;
  }

  /** Moves to the next entry. False at the end. */
  next(): boolean {
    const bytes = this.#bytes;
    while (this.#position < this.#length) {
      const start = this.#position;
      let at = start;
      while (at < this.#length && bytes[at] !== NEWLINE && !endsLabel(bytes[at] as number)) at++;
      const isEntry = at > start && this.parseValueAt(at);
      if (isEntry) at = this.end;
      while (at < this.#length && bytes[at] !== NEWLINE) at++;
      this.#position = at + 1;
      this.start = start;
      if (isEntry) return true;
    }
    return false;
  }

  /** Parses the rest of a line whose label is known to end at `labelEnd`. */
  parseValueAt(labelEnd: number): boolean {
    const bytes = this.#bytes;
    const length = this.#length;
    let at = labelEnd;
    // The tests are written out, since the monitor runs without the compiler that would inline a call.
    let byte = bytes[at] as number;
    while (at < length && (byte === SPACE || byte === COLON || byte === TAB)) byte = bytes[++at] as number;
    const digitsStart = at;
    let size = 0;
    for (; at < length && byte >= 48 && byte <= 57; byte = bytes[++at] as number) size = size * 10 + (byte - 48);
    if (digitsStart === labelEnd || at === digitsStart || at - digitsStart > 20) return false;
    while (at < length && bytes[at] === SPACE) at++;
    this.hasUnit = at + 1 < length && bytes[at] === LETTER_K && bytes[at + 1] === LETTER_B;
    if (this.hasUnit) at += 2;
    while (at < length && (bytes[at] === SPACE || bytes[at] === RETURN)) at++;
    this.labelEnd = labelEnd;
    this.end = at;
    this.size = size;
    return at === length || bytes[at] === NEWLINE;
  }

  labelIs(label: string): boolean {
    return label.length === this.labelEnd - this.start && holdsText(this.#bytes, this.start, label);
  }

  /** Makes a string. `labelIs` does not. */
  label(): string {
    return Buffer.from(this.#bytes.subarray(this.start, this.labelEnd)).toString('latin1');
  }
}

export function holdsText(bytes: Uint8Array, offset: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (bytes[offset + index] !== text.charCodeAt(index)) return false;
  return true;
}

/** Every entry of such a file, by label. */
export function parseEntries(text: string): Record<string, number | undefined> {
  const bytes = Buffer.from(cleanText(text));
  const cursor = new EntryCursor().reset(bytes, bytes.length);
  const entries: [string, number][] = [];
  while (cursor.next()) entries.push([cursor.label(), cursor.size]);
  return Object.fromEntries(entries);
}
