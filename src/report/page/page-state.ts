// What the reader looks at. It is kept in the browser's history, so that Back and a reload return to it.

export interface PageState {
  readonly run: number;
  readonly rangeMs?: readonly [from: number, to: number];
  readonly cursorMs?: number;
  /** Absent until the reader has chosen one. */
  readonly theme?: 'light' | 'dark';
  /** The element that had the focus when the reader jumped away. */
  readonly focusId?: string;
}

/** Browsers refuse a page that changes its history more than about ten times a second. */
const SAVE_INTERVAL_MS = 150;

export class StateHistory {
  state: PageState;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #savedMs = -Infinity;

  constructor(initial: PageState, onReturn: (state: PageState) => void) {
    this.state = { ...initial, ...history.state };
    addEventListener('popstate', ({ state }) => {
      // A link to a section makes an entry with no state. The theme is the reader's latest choice in any entry.
      this.state = { ...(state ?? this.state), theme: this.state.theme };
      this.update({});
      if (state) onReturn(this.state);
    });
  }

  update(changes: Partial<PageState>): void {
    this.state = { ...this.state, ...changes };
    clearTimeout(this.#timer);
    const waitMs = this.#savedMs + SAVE_INTERVAL_MS - performance.now();
    if (waitMs > 0) this.#timer = setTimeout(() => this.#save(), waitMs);
    else this.#save();
  }

  /** Back will return to what is shown now. */
  beginJump(): void {
    this.state = { ...this.state, focusId: document.activeElement?.id };
    this.#save();
    this.state = { ...this.state, focusId: undefined };
    history.pushState(this.state, '');
  }

  #save(): void {
    clearTimeout(this.#timer);
    this.#savedMs = performance.now();
    history.replaceState(this.state, '');
  }
}
