import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, expectRefusal, jsonl } from '../../support/cli.js';
import { between, fileOf, recording, scoreboardRowOf, using } from '../../support/recordings.js';
import { scratch } from '../../support/trees.js';

const plugin = () =>
  fileOf(
    `const scale = { flag: 'queueScale', help: '', placeholder: 'N', default: '1', parse: Number };
    export default { name: 'queue', options: [scale],
      columns: [
        { name: 'queue-depth', unit: 'jobs', help: '' },
        { name: 'queue_state', unit: 'mask', help: '', bits: ['long', 'stuck'] },
        { name: 'queue_drops', unit: 'events', help: '', countsEvents: true },
      ],
      createMeter: ({ settings }) => ({ row: ({ readings: { 'queue.length': length } }) => length === undefined ? {} :
        { 'queue-depth': length * settings.get(scale), queue_state: Number(length > 50), queue_drops: Number(length > 70) } }) };`,
    'queue.mjs',
  );
const withQueue = (lengthAt, shape) =>
  recording({ ...shape, readings: using(50, (seconds) => ({ 'queue.length': lengthAt(seconds) })) });
const harmful = (seconds = 100) => withQueue((now) => now, { seconds, killAt: seconds, end: { reason: 'oom-kill' } });

test("compare scores a plugin's signals, and its columns and options work in rules", async () => {
  const args = ['compare', harmful(), '-rule', 'mine: queue-depth > 160'];
  const scoreboard = await jsonl([...args, '-plugin', plugin(), '-queueScale', '2']);
  const leads = ['mine', 'queue_state-long', 'queue_state-stuck', 'queue_drops'].map(
    (name) => scoreboardRowOf(scoreboard, name).leadSeconds,
  );
  expect(leads).toEqual([19.9, 49.9, null, 29.9]);
  expectRefusal(await cli(['compare', args[1], '-rule', 'backlog > 1']), /add its -plugin/);
});

test("tune searches a plugin's columns, and scores its signals", async () => {
  const harmless = [30, 32].map((length) => withQueue(between(10, 90, length), {}));
  const [{ answer, bestFit, signals }] = await jsonl([
    'tune',
    '-for',
    'rule',
    '-plugin',
    plugin(),
    ...[90, 95, 100].map(harmful),
    ...harmless,
  ]);
  expect([answer.verdict, bestFit.rule]).toEqual(['use', expect.stringMatching(/^queue/)]);
  expect(scoreboardRowOf(signals, 'queue_drops')).toMatchObject({ caught: 3, falseAlarms: 0 });
});

test("report draws a plugin's columns and signals", async () => {
  const out = join(scratch(), 'page.html');
  await cli(['report', harmful(), '-plugin', plugin(), '-out', out]);
  const [{ charts, lanes }] = JSON.parse(/id="report-data">(.*)<\/script>/.exec(readFileSync(out, 'utf8'))[1]).runs;
  expect(charts.find(({ unit }) => unit === 'jobs')).toMatchObject({
    title: 'queue',
    lines: [{ label: 'queue-depth' }],
  });
  expect(lanes.find(({ detector }) => detector === 'queue_state-long').alarms).toEqual([50_100, 100_000]);
});

test('a plugin that was not there for the recording is named', async () => {
  expect((await cli(['compare', recording({ seconds: 1 }), '-plugin', plugin()])).stderr).toContain(
    '"queue" has no values in these runs',
  );
});
