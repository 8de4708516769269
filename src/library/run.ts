import type { Row } from '../core/sample.js';
import type { RunOptions, RunOutcome } from './run-types.js';
import { startRun } from './start-run.js';

const MAX_WAITING_ROWS = 10_000;

/**
 * A run as rows. It starts at the first `next()`, and leaving the loop ends it.
 * With no options it allocates until the OOM killer acts, as the command does.
 */
export async function* run(options: RunOptions = {}): AsyncGenerator<Row, RunOutcome, void> {
  const waiting: Row[] = [];
  let wake = (): void => {};
  const { outcome, stop } = startRun(options, (row, isLast, note) => {
    if (waiting.length < MAX_WAITING_ROWS || isLast) waiting.push(row);
    else note(`rows are dropped while ${MAX_WAITING_ROWS} wait to be read`);
    wake();
  });
  let isOver = false;
  const settled = Promise.allSettled([outcome]).then(() => {
    isOver = true;
    wake();
  });

  try {
    while (waiting.length > 0 || !isOver) {
      const row = waiting.shift();
      if (row) yield row;
      else
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
    }
    return await outcome;
  } finally {
    stop();
    await settled;
  }
}
