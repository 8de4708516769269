import { expect, test } from 'vitest';
import { Fuse } from '../../src/tracker/safety/fuse.js';

/** When a fuse of 10 s blows, for a canary that is slow but for a break from 6 s on. */
function blownSeconds(breakMs, bridgesBreaks) {
  let waitedMs = 0;
  const read = (nowMs) => {
    const isSlow = nowMs > 0 && (nowMs <= 6000 || nowMs > 6000 + breakMs);
    waitedMs += isSlow ? 250 : 0;
    return { delayMs: isSlow ? 250 : 5, waitedMs };
  };
  const fuse = new Fuse({ read }, 10_000, bridgesBreaks);
  return Array.from({ length: 120 }, (_, step) => step / 4).find((seconds) => fuse.overdueMs(1000 * seconds));
}

test('a short break does not start the default fuse again, and a long one does', () => {
  expect([blownSeconds(2000, true), blownSeconds(4000, true), blownSeconds(2000, false)]).toEqual([10, 20, 18]);
});
