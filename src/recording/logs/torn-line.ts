// A logger that is killed, or a disk that is full, cuts the last line anywhere, also inside a number.

const LINES_KEPT = 32;
const LINES_COMPARED = 5;

const wordsOf = (line: string): string[] => line.split(/[\s,;|]+/).filter(Boolean);
const labelOf = (line: string): string => /^\D*/.exec(line)?.[0].trim() ?? '';

export class RecentLines {
  readonly #lines: string[] = [];
  #count = 0;

  add(line: string): void {
    this.#lines[this.#count++ % LINES_KEPT] = line;
  }

  /** For a line with no line end: whether it stops short of every line like it. Many a whole file has no last line end. */
  looksCut(line: string): boolean {
    if (/^\s*[{[]/.test(line) && !/^\s*\[\s*[\w.: -]+\]/.test(line)) return false;
    const [words, oldest] = [wordsOf(line), this.#count % LINES_KEPT];
    const alike = [...this.#lines.slice(oldest), ...this.#lines.slice(0, oldest)]
      .filter((other) => /\d/.test(other) && labelOf(other) === labelOf(line))
      .slice(-LINES_COMPARED)
      .map(wordsOf);
    const last = words.at(-1) ?? '';
    const isLonger = (other: readonly string[]): boolean =>
      other.length > words.length ||
      (other.length === words.length && last !== '0' && (other.at(-1) ?? '').length > last.length);
    return /\d/.test(line) && alike.length > 0 && alike.every(isLonger);
  }
}
