import { writeSync } from 'node:fs';
import { expect, test } from 'vitest';
// From dist, because the Worker loads its file from beside the module.
import { createEventfd, EventPoller } from '../../../dist/kernel/events/event-poller.js';
import { TickGuard } from '../../../src/kernel/events/psi-tick-guard.js';
import { until } from '../../support/cli.js';

test.each(['pool', 'worker'])(
  'on the %s, a storm while the main thread is busy is summed and not lost',
  async (thread) => {
    const poller = new EventPoller();
    const fd = createEventfd();
    const counts = [];
    poller.add({ fd, kind: 'eventfd', onEvent: (count) => counts.push(count), onDead: () => expect.fail('dead') });
    await poller.start(thread);
    for (let signal = 0; signal < 20_000; signal++) writeSync(fd, new BigUint64Array([1n]));
    await until(() => counts.reduce((sum, count) => sum + count, 0) === 20_000);
    await poller.stop();
    expect(counts.length).toBeLessThan(200);
  },
);

test('the tick guard forbids reads from just before a tick until it has come', () => {
  const guard = new TickGuard();
  guard.guard('/nowhere/memory', new EventPoller());
  const forbids = (...timesMs) => timesMs.map((timeMs) => guard.forbidsRead('/nowhere/memory', timeMs));
  expect(forbids(0, 2000)).toEqual([false, false]);
  guard.sawTick(10_000);
  expect(forbids(10_010, 11_000, 11_900, 11_970, 12_100, 12_400)).toEqual([false, false, false, true, true, false]);
  expect(guard.forbidsRead('/another/memory', 12_000)).toBe(false);
  // A late tick does not move the guard off the deadline.
  guard.sawTick(12_200);
  expect(forbids(12_210, 13_980)).toEqual([false, true]);
});
