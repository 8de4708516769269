import { chmodSync, lchownSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, expectRefusal, jsonl } from '../../support/cli.js';
import { has } from '../../support/needs.js';
import { recording } from '../../support/recordings.js';
import { parseJsonl } from '../../support/rows.js';
import { scratch } from '../../support/trees.js';

const BRIEF = ['-duration', '1ms'];
const textOf = (cwd, name) => readFileSync(join(cwd, name), 'utf8');
/** No file may grow past 512 bytes. */
const NEARLY_FULL = ['sh', '-c', 'trap "" XFSZ; ulimit -f 1; exec "$@"', 'sh'];

test('an existing file is replaced only with -force, and only once the run can start', async () => {
  const cwd = scratch({ precious: 'keep' });
  const refusals = [
    ['-record precious', /exists.*-force/],
    ['-record precious -force -report precious', /also another file/],
    ['-record precious -force -printInterval x', /printInterval/],
    ['-record . -force', /is a folder/],
    ['-record no/such', /cannot be created/],
    ['-summary precious -force -- sh precious', /also another file/],
    ['-record - -report page', /cannot be a stream/],
  ];
  await Promise.all(refusals.map(async ([words, pattern]) => expectRefusal(await cli(words, { cwd }), pattern)));
  expect([readdirSync(cwd), textOf(cwd, 'precious')]).toEqual([['precious'], 'keep']);
});

test('-force replaces no input', async () => {
  const part = '000001-20300101T000000Z.jsonl';
  const cwd = scratch({ 'j.txt': 'keep', [`watch/${part}`]: 'keep' });
  const words = ['report', recording({}), 'watch', '-incidentsFrom', 'j.txt', '-force', '-out'];
  for (const out of ['j.txt', `watch/${part}`]) expectRefusal(await cli([...words, out], { cwd }), /also another file/);
});

test('a link stays, and its file keeps its mode', async () => {
  const cwd = scratch({ old: 'old' });
  chmodSync(join(cwd, 'old'), 0o600);
  symlinkSync('old', join(cwd, 'link'));
  expectRefusal(await cli('-record link', { cwd }), /exists.*-force/);
  for (const flag of ['-record', '-summary']) {
    await jsonl([flag, 'link', '-force', ...BRIEF], { cwd });
    expect([lstatSync(join(cwd, 'link')).isSymbolicLink(), statSync(join(cwd, 'old')).mode & 0o777]).toEqual([
      true,
      0o600,
    ]);
    expect([readdirSync(cwd), parseJsonl(textOf(cwd, 'old')).at(-1).reason]).toEqual([['link', 'old'], 'duration']);
  }
});

test.runIf(has(process.getuid() === 0, 'root'))("another user's link to a file of ours is not followed", async () => {
  const cwd = scratch({ precious: 'keep' });
  symlinkSync('precious', join(cwd, 'trap'));
  lchownSync(join(cwd, 'trap'), 65_534, 65_534);
  expectRefusal(await cli('-summary trap -force', { cwd }), /another user's link/);
  expect(textOf(cwd, 'precious')).toBe('keep');
});

test('a page that cannot be written leaves the old one, and no fragment', async () => {
  const cwd = scratch({ page: 'old' });
  const { status, stderr } = await cli(['report', recording({}), '-out', 'page', '-force'], {
    cwd,
    wrapper: NEARLY_FULL,
  });
  expect([status, readdirSync(cwd), textOf(cwd, 'page')]).toEqual([1, ['page'], 'old']);
  expect(stderr).toContain('was not written');
});

test('a recording that cannot be written leaves the old one, and fails', async () => {
  const cwd = scratch({ run: 'old' });
  const { status, stderr } = await cli(['-record', 'run', '-force', ...BRIEF], { cwd, wrapper: NEARLY_FULL });
  expect([status, textOf(cwd, 'run')]).toEqual([1, 'old']);
  expect(stderr).toMatch(/not whole\. What was written is in \S+\.part/);
});

test('- and a link to a descriptor are streams, and rows stay out of a recording there', async () => {
  const cwd = scratch();
  symlinkSync('/proc/self/fd/1', join(cwd, 'stdout'));
  for (const name of ['-', 'stdout']) {
    expect((await jsonl([`-summary=${name}`, '-force', ...BRIEF], { cwd })).at(-1).reason).toBe('duration');
    expect((await jsonl([`-record=${name}`, ...BRIEF], { cwd })).filter(({ type }) => !type)).toEqual([]);
  }
  expect((await cli(['report', recording({}), '-out=-'], { cwd })).stdout).toMatch(/^<!doctype html>.*<\/html>\n$/s);
  expect([readdirSync(cwd), lstatSync(join(cwd, 'stdout')).isSymbolicLink()]).toEqual([['stdout'], true]);
});
