import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { publicInterfaceOf } from '../scripts/public-interface.js';
import { PROJECT } from './support/cli.js';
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

test.each(Object.entries(JSON.parse(released('interface.json'))))('the released %s are all there', (topic, entries) => {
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
