import type { NoteRank } from '../../core/telling.js';
import { note } from './terminal.js';

const MOST_LINES = 2;

/** Holds back what a run says as it starts, so that it opens with the lines that matter most. */
export class Opening {
  readonly #known = new Set<string>();
  readonly #leads: string[] = [];
  readonly #others: string[] = [];
  #linesLeft: number;
  #isOver = false;

  constructor(private readonly isVerbose: boolean) {
    this.#linesLeft = isVerbose ? Infinity : MOST_LINES;
  }

  readonly note = (text: string, rank?: NoteRank): void => {
    if (this.#known.has(text) || (rank === 'detail' && !this.isVerbose)) return;
    if (this.#isOver) note(text);
    else (rank === 'lead' ? this.#leads : this.#others).push(text);
    if (!this.#isOver) this.#known.add(text);
  };

  /** What is said after this still counts toward the opening. */
  show(): void {
    const waiting = [...this.#leads.splice(0), ...this.#others.splice(0)];
    const shown = waiting.splice(0, this.#linesLeft);
    this.#linesLeft -= shown.length;
    const more = waiting.length > 0 ? ` (-verbose says ${waiting.length} more)` : '';
    for (const text of shown) note(text === shown.at(-1) ? text + more : text);
  }

  end(): void {
    this.show();
    this.#isOver = true;
  }
}
