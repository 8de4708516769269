// A watch deletes only its own parts, and only when their age is beyond doubt.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DAY_MS, HOUR_MS, KIB } from '../../src/core/units.js';
import { loadWatchFolder } from '../../src/recording/read/watch-runs.js';
import { agesMsOf } from '../../src/watch/archive/part-age.js';
import { scratch } from '../support/trees.js';
import { recordWatch, runawayAt, START_MS } from '../support/watches.js';

const incident = (more = {}) => recordWatch({ seconds: 60, at: runawayAt(20), ...more });
const numbersOf = (names) => names().map((name) => Number.parseInt(name, 10));
/** Long enough to prune twice. */
const twoParts = (directory, day, more = {}) =>
  recordWatch({ seconds: 3610, directory, startMs: START_MS + day * DAY_MS, ...more });

test('a board that boots in 1970, freezes and then gets the time keeps the incident', async () => {
  const { names } = await incident({ seconds: 3900, clockErrorMs: (seconds) => (seconds < 100 ? -START_MS : 0) });
  expect([names()[0], names().length]).toEqual(['000001-19700101T000000Z.jsonl.gz', 3]);
});

test('so does one that is reset before it gets the time', async () => {
  const { directory, names } = await incident({ clockErrorMs: () => -START_MS, end: null });
  await twoParts(directory, 0, { boot: 'two' });
  expect(numbersOf(names)).toEqual([1, 2, 3]);
});

test.each(['one', 'two'])('three seconds at +40 days in boot %s delete nothing, also 29 days on', async (boot) => {
  const { directory, names } = await incident();
  await recordWatch({ seconds: 3, directory, startMs: START_MS + 29 * DAY_MS });
  await twoParts(directory, 29.1, { boot, clockErrorMs: (seconds) => (seconds < 3 ? 40 * DAY_MS : 0) });
  expect(numbersOf(names)).toEqual([1, 2, 3, 4]);
});

test('parts age over reboots', async () => {
  const { directory, names } = await incident();
  for (const day of [6, 12, 18, 24])
    await recordWatch({ seconds: 3, directory, startMs: START_MS + day * DAY_MS, boot: `${day}`, uptimeMs: 0 });
  await twoParts(directory, 31, { boot: 'last', uptimeMs: 0 });
  expect(numbersOf(names)).toEqual([2, 3, 4, 5, 6, 7]);
});

test.each([
  ['a suspend counts in full', [[0, 'a', 0]], [20, 'a', 20], [20]],
  ['a step of the clock counts for nothing', [[0, 'a', 0]], [90, 'a', 1], [1]],
  ['downtime waits for a second reading', [[0, 'a', 0]], [90, 'b', 0], [0]],
  [
    'downtime counts for a quarter of the limit at most',
    [
      [0, 'a', 0],
      [90, 'b', 0],
    ],
    [91, 'b', 1],
    [9, 1],
  ],
  [
    'parts without an uptime go by the wall clock',
    [
      [0, 'a'],
      [3, 'a'],
      [5, 'a', 5],
    ],
    [6, 'a', 6],
    [6, 3, 1],
  ],
])('%s', (_, stamps, now, days) => {
  const stampOf = ([day, boot, upDays]) => ({ epochMs: day * DAY_MS, boot, uptimeMs: upDays * DAY_MS });
  expect(agesMsOf(stamps.map(stampOf), stampOf(now), 32 * DAY_MS).map((ms) => ms / DAY_MS)).toEqual(days);
});

test('the parts of a released watch, which hold no uptime, are pruned too', async () => {
  const directory = scratch();
  cpSync(join(import.meta.dirname, '../fixtures/released/watch'), directory, { recursive: true });
  const { names } = await recordWatch({ seconds: 3 * 3600, directory, maxAgeMs: HOUR_MS });
  expect(names().filter((name) => !name.includes('-2030'))).toEqual([]);
});

test.each([
  ['age', { startMs: START_MS + 40 * DAY_MS }],
  ['size', { maxBytes: KIB / 4 }],
])("past the %s, a user's files with the names of parts stay", async (_, limit) => {
  const { directory, names } = await incident();
  const [path, linked] = [join(directory, names()[0]), (await incident()).directory];
  const mine = [
    '000001-20300101T000000Z.jsonl',
    '000002-20300101T000000Z.jsonl.gz',
    '000003-20300101T000000Z.jsonl.gz',
  ];
  writeFileSync(join(directory, mine[0]), gunzipSync(readFileSync(path)));
  expect(await loadWatchFolder(directory, expect.fail, {})).toHaveLength(1);
  writeFileSync(join(directory, mine[1]), gzipSync('{"my":"notes"}\n'));
  symlinkSync(join(linked, names()[0]), join(directory, mine[2]));
  await recordWatch({ seconds: 3, directory, ...limit });
  expect(readdirSync(directory).filter((name) => /^00000[123]/.test(name))).toEqual(mine);
});
