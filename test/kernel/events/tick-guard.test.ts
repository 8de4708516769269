import { expect, test } from 'vitest';
import { TickGuard } from '../../../src/kernel/events/psi-tick-guard.js';

const PATH = '/no/such/memory.pressure';

test.each([
  ['with no tick before it moves the guard there', 3000, [true, false]],
  ['just after a tick leaves the guard where it is', 5000, [false, true]],
])('a read that finds new averages %s', (_, tickMs, forbidden) => {
  const guard = new TickGuard();
  guard.guard(PATH, undefined);
  guard.sawTick(tickMs);
  guard.sawNewAverages(PATH, 5500);
  expect([7500, 7000].map((atMs) => guard.forbidsRead(PATH, atMs))).toEqual(forbidden);
});
