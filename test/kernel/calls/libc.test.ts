import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../../support/cli.js';
import { scratch } from '../../support/trees.js';

const CLASSES = 'alnum alpha cntrl digit lower graph print punct space upper xdigit'.split(' ');
const NAMES = CLASSES.flatMap((name) => [`is${name}`, `isw${name}`]);
const PROGRAM = `import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { callLibc } from '${PROJECT}dist/kernel/calls/libc.js';
const arrived = workerData ?? new Int32Array(new SharedArrayBuffer(4));
callLibc('getpid');
if (isMainThread) await new Promise((resolve) => new Worker(new URL(import.meta.url), { workerData: arrived }).on('online', resolve));
Atomics.add(arrived, 0, 1);
while (Atomics.load(arrived, 0) < 2);
const names = ${JSON.stringify(NAMES)};
for (const name of isMainThread ? names : names.reverse()) callLibc(name, 65);`;

test("loading ffi-rs makes no diagnostic report, and leaves Node's own in place", () => {
  const program = `import { callLibc } from '${PROJECT}dist/kernel/calls/libc.js';
    const getReport = () => process.exit(9);
    process.report.getReport = getReport;
    console.log(callLibc('getpid') === process.pid, process.report.getReport === getReport);`;
  expect(execFileSync(process.execPath, ['--input-type=module', '--eval', program]).toString()).toBe('true true\n');
});

test('two threads can each call new functions of libc at the same moment', () => {
  const path = join(scratch({ 'race.mjs': PROGRAM }), 'race.mjs');
  const statuses = Array.from({ length: 8 }, () => spawnSync(process.execPath, [path], { timeout: 20_000 }).status);
  expect(statuses).toEqual(Array(8).fill(0));
});
