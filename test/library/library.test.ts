import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { childrenOf, PROJECT } from '../support/cli.js';
import { CAPTURED_PROC, withoutFfi } from '../support/trees.js';

const evaluate = (code, options = {}) =>
  execFileSync(process.execPath, ['--input-type=module', '-e', code], { cwd: PROJECT, encoding: 'utf8', ...options });

test('importing it loads no native code, and leaves no listener', () => {
  const code = `import { readFileSync } from 'node:fs'; const before = process.eventNames().join(); await import('memory-pressure-harness');
    console.log(before === process.eventNames().join(), readFileSync('/proc/self/maps', 'utf8').includes('ffi-rs'));`;
  expect(evaluate(code)).toBe('true false\n');
});

test('the parsers and estimates work where ffi-rs cannot load', () => {
  const code = `import { readFileSync } from 'node:fs'; import * as mp from 'memory-pressure-harness';
    const read = (name) => readFileSync('${CAPTURED_PROC}/' + name, 'utf8');
    const { kernel, modern } = mp.estimateAll(mp.parseMeminfo(read('meminfo')), mp.sumWatermarks(mp.parseZoneinfo(read('zoneinfo')), 4096));
    console.log(kernel.kb > 0 && kernel.kb === modern.kb);`;
  expect(evaluate(code, withoutFfi())).toBe('true\n');
});

test('a run is an iterator of rows that returns its outcome', async () => {
  const rows = library.run({ limit: '24M', blockSize: 16, allocInterval: 0.01, observers: ['meminfo'] });
  let last = null;
  let step = await rows.next();
  for (; !step.done; step = await rows.next()) last = step.value;
  expect(last.alloctd).toBe(24);
  expect(step.value).toMatchObject({ reason: 'limit', exitStatus: 0, peakBytes: 24 * 2 ** 20 });
});

test.each(['abort', 'break'])('%s stops a run, and leaves no child and no descriptor', async (how) => {
  const once = async () => {
    const controller = new AbortController();
    for await (const row of library.run({
      limit: 8,
      hold: 'forever',
      printInterval: '10ms',
      signal: controller.signal,
    })) {
      if (row.alloctd < 8) continue;
      if (how === 'break') break;
      controller.abort();
    }
    return readdirSync('/proc/self/fd').length;
  };
  const children = childrenOf(process.pid);
  expect(await once()).toBe(await once());
  expect(childrenOf(process.pid)).toEqual(children);
});

test('wrong options are refused before anything starts', async () => {
  await expect(library.run({ blockSize: 0, limt: 5 }).next()).rejects.toThrow(/Did you mean limit\?/);
  await expect(library.run({ blockSize: 0, duration: -1 }).next()).rejects.toBeInstanceOf(library.UsageError);
  await expect(library.subscribePsiTrigger('most 1 2', () => {})).rejects.toThrow(/some or full/);
});
