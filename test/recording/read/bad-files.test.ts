import { readFileSync, truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { cli, expectRefusal, jsonl } from '../../support/cli.js';
import { fileOf, goLogText, HEADER, recordingText } from '../../support/recordings.js';
import { scratch } from '../../support/trees.js';

const GOOD = recordingText({ seconds: 1 });
const header = (changes) => GOOD.replace(/.*/, JSON.stringify({ ...HEADER, ...changes }));

// tune and report load their files as compare does.
describe.each(['replay', 'compare'])('%s', (command) => {
  test.each([
    ['missing', () => '/no/such/file', /no such file/],
    ['empty', () => fileOf(''), /is empty/],
    ['a folder', () => scratch(), /is a folder/],
    ['binary', () => fileOf(readFileSync(process.execPath).subarray(0, 4096)), /binary/],
    ['the wrong kind', () => fileOf('{"name":"a package"}\nand some prose\n'), /neither a recording's header nor rows/],
    ['a newer version', () => fileOf(header({ version: 2 })), /version 2.*Upgrade/],
  ])('refuses a file that is %s', async (_, make, reason) => {
    expectRefusal(await cli([command, make()], { cwd: scratch() }), reason);
  });
});

test.each([
  ['time that runs backwards', GOOD.replace('"t":500', '"t":5'), /line 8: time runs backwards/],
  ['two recordings in one file', GOOD + GOOD, /a second recording begins/],
  ['two logs in one file', goLogText() + goLogText(), /time runs backwards/],
  ['a cut header', GOOD.slice(0, 70), /header is damaged or cut/],
  ['a header with a wrong option', header({ options: { printInterval: ['soon'] } }), /damaged header/],
  ['a time far in the future', GOOD.replace('"t":1000,"v"', '"t":1e15,"v"'), /31 days/],
  ['a damaged gzip file', Buffer.concat([gzipSync(GOOD).subarray(0, 10), Buffer.alloc(99, 255)]), /cannot be read/],
  ['two decimal marks', 'time;mem_avail\n0;1.234\n1;12,5\n', /line 3: "12,5" has another decimal mark/],
])('%s is refused', async (_, content, reason) => expectRefusal(await cli(['compare', fileOf(content)]), reason));

test.each(['tune', 'report'])('%s refuses a bad file too', async (command) =>
  expectRefusal(await cli([command, fileOf('')], { cwd: scratch() }), /is empty/),
);

test('a damaged line in the middle is skipped, and named', async () => {
  const rows = await jsonl([
    'replay',
    fileOf(GOOD.replace('"t":500,"v":[', '"t":500,"v":[oops')),
    '-printInterval',
    '1ms',
  ]);
  expect(rows.map(({ time }) => time)).toEqual([0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1]);
  expect(rows.stderr).toContain('1 damaged line skipped, the first at line 8');
});

test('replay refuses a log, and no command overwrites its input', async () => {
  expectRefusal(await cli(['replay', fileOf(goLogText())]), /log of rows/);
  const path = fileOf(GOOD);
  expectRefusal(await cli(['report', path, '-out', path, '-force']), /also another file/);
  expect(readFileSync(path, 'utf8')).toBe(GOOD);
});

describe('past a limit, under a cap of 400 MB of data and 30 s of CPU', () => {
  const capped = { wrapper: ['sh', '-c', 'ulimit -d 400000; ulimit -t 30; exec "$@"', 'sh'] };
  const repeatedMember = (text, count) => Buffer.concat(Array(count).fill(gzipSync(text)));
  const sparse = () => {
    const path = fileOf(GOOD);
    truncateSync(path, 2 ** 31);
    return path;
  };

  test.each([
    ['a line without end', () => [fileOf(repeatedMember('x'.repeat(2 ** 24), 20))], /line of more than 1 MiB/],
    ['a gzip bomb', () => [fileOf(repeatedMember('\n'.repeat(2 ** 24), 200))], /more than 1 GiB/],
    ['a huge file', () => [sparse()], /more than 1 GiB/],
    ['endless blank lines', () => [fileOf(repeatedMember('\n'.repeat(2 ** 24), 20))], /a million lines/],
    ['endless damage', () => [fileOf(GOOD + '{oops\n'.repeat(500_000))], /10,000 lines are damaged/],
    [
      'a deep rule',
      () => [fileOf(GOOD), '-rule', `${'('.repeat(900)}psi_full > 1${')'.repeat(900)}`],
      /nested more than 32/,
    ],
    ['a long rule', () => [fileOf(GOOD), '-rule', `psi_full > 1${' + 1'.repeat(20_000)}`], /longer than 2000/],
  ])('%s is refused', async (_, make, reason) => expectRefusal(await cli(['compare', ...make()], capped), reason));
});
