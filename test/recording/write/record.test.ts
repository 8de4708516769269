import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadTrace } from '../../../src/recording/read/load-trace.js';
import { cli, jsonl, PROJECT, start, until } from '../../support/cli.js';
import { fileOf, recordingText } from '../../support/recordings.js';
import { parseJsonl } from '../../support/rows.js';
import { procTree, savedTree, scratch } from '../../support/trees.js';

const FIXTURE = `${PROJECT}test/fixtures/recordings/version-1`;

test.each(['table', 'csv', 'jsonl'])('a replay gives the live rows, in %s', async (format) => {
  const path = join(scratch(), 'run.jsonl');
  const flags =
    `-limit 48 -blockSize 16 -allocInterval 0.2 -printInterval 0.15 -canary -showSelf -showProcess -showEstimates -showTendency -lowmem 1,99 -format ${format}`.split(
      ' ',
    );
  const live = await cli([...flags, '-record', path]);
  expect(live.stdout.split('\n').length).toBeGreaterThan(2);
  expect(await cli(['replay', path, '-format', format])).toMatchObject({ stdout: live.stdout, status: 0 });
  expect((await cli(['replay', path, ...flags])).stdout).toBe(live.stdout);
});

test('a replay takes other options, and has the readings of observers that were off', async () => {
  const path = join(scratch(), 'run.jsonl');
  await jsonl([...savedTree(procTree()), '-observers', 'psi', '-duration', '0.3', '-record', path]);
  const rows = await jsonl([
    'replay',
    path,
    ...'-observers faults,psi -showTendency -lowPassHalfLifeSeconds 15 -psiAvgMetric avg60 -limit 5'.split(' '),
  ]);
  expect(rows[0]).toMatchObject({ swp_flts_sec_f: 15, psi_some: 6.25, swp_tend: 62.5 });
  expect(rows.stderr).toContain('-limit: no effect');
});

test('the recording of format version 1 gives the rows that its run gave', async () => {
  const { stdout, stderr } = await cli(['replay', `${FIXTURE}.jsonl.gz`]);
  expect(stdout).toBe(readFileSync(`${FIXTURE}.rows.txt`, 'utf8'));
  expect(stderr).not.toContain('warning');
});

test('a recording holds no host name, environment, path or command', async () => {
  const root = procTree({ 'memory.current': '1\n' });
  const path = join(root, 'run.jsonl');
  await cli(['-record', path, '-procRoot', root, '-cgroup', root, '--', 'no-such-secret', 'secret'], {
    env: { ...process.env, TOKEN: 'secret' },
  });
  const text = readFileSync(path, 'utf8');
  for (const word of ['secret', root, `"${hostname()}"`]) expect(text).not.toContain(word);
  expect(parseJsonl(text)[0]).toMatchObject({
    type: 'header',
    version: 1,
    load: 'command',
    machine: { memoryKb: 1024000, swapKb: 409600 },
  });
  expect(parseJsonl(text).at(-1)).toMatchObject({ type: 'end', exitStatus: 127 });
});

test('it is appended as the run goes, so a killed run leaves one that opens', async () => {
  const path = join(scratch(), 'run.jsonl');
  const run = start(['-record', path]);
  await until(() => run.seen.stdout && readFileSync(path, 'utf8').split('\n').length > 8);
  run.child.kill('SIGKILL');
  await run.done;
  const rows = await jsonl(['replay', path, '-printInterval', '1ms']);
  expect(rows.length).toBeGreaterThan(4);
  expect(rows.stderr).toContain('no end record');
});

test('cut at any byte after its header, it opens with all its whole samples and one warning', async () => {
  const text = recordingText({ seconds: 0.3 });
  for (let length = text.indexOf('\n'); length < text.length - 1; length++) {
    const warnings = [];
    const { timeMs } = await loadTrace(fileOf(text.slice(0, length)), (warning) => warnings.push(warning));
    expect([timeMs.length, warnings.length]).toEqual([text.slice(0, length).match(/"sample".*\]\}/g)?.length ?? 0, 1]);
  }
});

test('a cut gzip file, and zeros left by a crash, give what is whole', async () => {
  const text = gunzipSync(readFileSync(`${FIXTURE}.jsonl.gz`));
  const packed = gzipSync(text);
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 3000, max: packed.length - 100 }), async (length) => {
      const whole = gunzipSync(packed.subarray(0, length), { finishFlush: 2 }).toString();
      for (const content of [packed.subarray(0, length), whole + '\0'.repeat(4096)]) {
        const { timeMs } = await loadTrace(fileOf(content), () => {});
        expect(timeMs.length).toBe(whole.match(/"sample".*\]\}/g).length);
      }
    }),
    { seed: 5, numRuns: 20 },
  );
});

test('a full disk is reported once, and the run goes on and then fails', async () => {
  const { status, stdout, stderr } = await cli('-record /dev/full -duration 0.5 -format jsonl');
  expect(stderr.match(/recording stops here \(no space left/g)).toHaveLength(1);
  expect(parseJsonl(stdout).at(-1).time).toBeGreaterThanOrEqual(0.5);
  expect(status).toBe(1);
});
