import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { publicInterfaceOf } from '../scripts/public-interface.js';
import { loadWatchFolder } from '../src/recording/read/watch-runs.js';
import { jsonl, PROJECT } from './support/cli.js';
import { scratch } from './support/trees.js';

const released = (name) => readFileSync(`${PROJECT}test/fixtures/released/${name}`, 'utf8');
/** As from "-fill byte|random = byte" to "-fill byte|random|mixed = byte". */
function addsChoices(before, now) {
  const [[flag, choices, ...rest], [flagNow, choicesNow, ...restNow]] = [before.split(' '), now.split(' ')];
  return flag === flagNow && rest.join() === restNow.join() && choicesNow?.startsWith(`${choices}|`);
}

let present = null;

beforeAll(async () => {
  present = await publicInterfaceOf(PROJECT);
}, 120_000);

const RELEASES = ['5087bd4', 'f838fad'];
const promised = RELEASES.flatMap((commit) =>
  Object.entries(JSON.parse(released(`interface-${commit}.json`))).map(([topic, entries]) => [topic, commit, entries]),
);

test.each(promised)('the %s of %s are all there', (topic, _, entries) => {
  expect(entries.length).toBeGreaterThan(2);
  if (topic.endsWith('CSV header')) expect(present[topic].slice(0, entries.length)).toEqual(entries);
  else
    expect(entries.filter((entry) => !present[topic].some((now) => now === entry || addsChoices(entry, now)))).toEqual(
      [],
    );
});

test('a program written against the released types compiles, with no @types/node', () => {
  const folder = scratch({ 'package.json': '{"type":"module"}', 'program.ts': released('program.ts') });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(PROJECT, join(folder, 'node_modules/memory-pressure-harness'));
  const flags = '--strict --noEmit --module nodenext --target es2022 --preserveSymlinks program.ts'.split(' ');
  const { stdout, status } = spawnSync(`${PROJECT}node_modules/.bin/tsc`, flags, { cwd: folder, encoding: 'utf8' });
  expect([stdout, status]).toEqual(['', 0]);
});

test("a watch's folder from f838fad opens whole, with its names", async () => {
  const folder = `${PROJECT}test/fixtures/released/watch`;
  const [run] = await loadWatchFolder(folder, (warning) => expect.unreachable(warning), {});
  expect(run.timeMs).toHaveLength(132);
  const [story] = await jsonl(['explain', folder]);
  expect(story).toMatchObject({ culprit: { name: 'node' }, kills: [{ atSeconds: 6.902, by: 'kernel', pid: 193 }] });
});
