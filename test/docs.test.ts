import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { REFERENCE_PATH, updatedReference } from '../scripts/reference.js';
import { PRESETS } from '../src/analysis/daemons/all-daemons.js';
import { ownSignals } from '../src/analysis/detectors/own-signals.js';
import { COMMANDS } from '../src/cli/all-commands.js';
import * as library from '../src/index.js';
import { cli, PROJECT } from './support/cli.js';
import { scratch } from './support/trees.js';

const page = (name) => readFileSync(join(PROJECT, name), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(`${PROJECT}docs`)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const firstCells = (text) =>
  [...text.matchAll(/^\| (`[^|]+) \|/gm)].flatMap(([, cell]) =>
    [...cell.matchAll(/`([^`]+)`/g)].map((match) => match[1]),
  );

test('the reference holds every declared option (npm run docs mends it)', async () => {
  const text = readFileSync(REFERENCE_PATH, 'utf8');
  for (const name of ['run', ...Object.keys(COMMANDS)]) expect(text).toContain(`<!-- options: ${name} -->`);
  expect(text).toBe(await updatedReference());
});

test('the metrics page holds every declared column, and no other', () => {
  const declared = [
    'time',
    'trig_NAME',
    'rule_NAME',
    ...library.observers.flatMap(({ columns }) => columns.map(({ name }) => name)),
  ];
  expect(firstCells(page('docs/metrics.md')).sort()).toEqual(declared.sort());
});

test('every detector and every export is documented', () => {
  expect(firstCells(page('docs/detectors.md')).sort()).toEqual(
    ['trig_NAME', ...[...ownSignals([]), ...PRESETS].map(({ name }) => name)].sort(),
  );
  for (const name of Object.keys(library)) expect(page('docs/library.md')).toMatch(new RegExp(`\`${name}[\`(]`));
});

test.each([...page('docs/library.md').matchAll(/^```js\n(.*?)^```/gms)].map(([, code], index) => [index + 1, code]))(
  'library example %d runs',
  (_, code) => {
    const directory = scratch({ 'example.mjs': code });
    mkdirSync(join(directory, 'node_modules'));
    symlinkSync(PROJECT, join(directory, 'node_modules/memory-pressure-harness'));
    const asPlugin = [`${PROJECT}dist/cli/main.js`, '-plugin', 'example.mjs', '-blockSize', '0', '-duration', '0.1'];
    const isPlugin = code.includes('export default');
    const output = execFileSync(process.execPath, isPlugin ? asPlugin : ['example.mjs'], {
      cwd: directory,
      encoding: 'utf8',
      stdio: 'pipe',
    });
    expect(output).toMatch(isPlugin ? /dirty_mib/ : /\w/);
    expect(output).not.toMatch(/undefined|NaN/);
  },
);

test.each(PAGES)('the links of %s lead somewhere', (name) => {
  const targets = [...page(name).matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)].map(([, target]) =>
    join(PROJECT, dirname(name), target),
  );
  expect(targets.filter((target) => !existsSync(target))).toEqual([]);
});

test.each(['', ...Object.keys(COMMANDS)])('"%s --help" has an example, and shows -camelCase', async (name) => {
  const { stdout, status } = await cli(`${name} --help`);
  expect(stdout).toContain(`Example:\n  memory-pressure ${name}`);
  expect(stdout).toMatch(/^ {2}-[a-z]/m);
  expect(stdout).not.toMatch(/^ {2}--/m);
  expect(status).toBe(0);
});
