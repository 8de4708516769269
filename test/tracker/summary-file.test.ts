import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, expectRefusal } from '../support/cli.js';
import { procTree, savedTree, scratch } from '../support/trees.js';

async function summaryOf(words) {
  const path = join(scratch(), 'summary.json');
  const { stderr } = await cli(['-summary', path, ...words]);
  return { ...JSON.parse(readFileSync(path, 'utf8')), stderr };
}

const holding = (then) => ['--', process.execPath, '-e', `globalThis.held = Buffer.alloc(200 << 20, 1); ${then}`];

test("the allocator's run gives every field, and null for a canary that did not run", async () => {
  expect(await summaryOf(['-limit', '8', '-blockSize', '8', ...savedTree(procTree())])).toMatchObject({
    ...{ reason: 'limit', exitStatus: 0, seconds: expect.any(Number), peakMib: 8 },
    ...{ stallSeconds: 0, frozenSeconds: null, stderr: expect.stringContaining('Tasks stalled on memory for 0.0 s.') },
  });
});

test("a command's peak is given, whether it ends by itself or is ended", async () => {
  const summaries = await Promise.all([
    summaryOf(holding('process.exit(3)')),
    summaryOf(holding("process.kill(process.ppid, 'SIGINT'); setInterval(() => {}, 1000)")),
  ]);
  expect(summaries).toMatchObject([{ reason: 'command-exit', exitStatus: 3 }, { reason: 'stopped' }]);
  for (const { peakMib, stderr } of summaries)
    expect([peakMib > 200, peakMib < 300, stderr]).toEqual([
      true,
      true,
      expect.stringMatching(/Peak of the c.*: 2\d\d MiB/),
    ]);
});

test('a command that -duration cuts short is said to be', async () => {
  expect(await summaryOf(['-duration', '0.1', '--', 'sleep', '99'])).toMatchObject({
    reason: 'duration',
    stderr: expect.stringContaining('which cut the command short'),
  });
});

test('a file that exists is not replaced', async () => {
  expectRefusal(await cli(['-summary', join(scratch({ mine: '' }), 'mine'), '-duration', '0.1']), /exists.*-force/);
});
