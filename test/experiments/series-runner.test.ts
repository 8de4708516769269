import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeProblems } from '../../src/cli/output/series-text.js';
import { Workspace } from '../../src/experiments/calibrate/workspace.js';
import { SeriesRunner } from '../../src/experiments/series/series-runner.js';
import { scratch } from '../support/trees.js';

test('a run that fails does not lose the rest, is owned up to, and is the only one that is made again', async () => {
  const steps = ['bursts', 'full-idle', 'runaway'].map((name) => ({ name, isCheck: false, words: [], seconds: 1 }));
  const workspace = new Workspace(scratch(), 'request', false);
  workspace.open({ reachBytes: 1, fillBytes: 1, swapBytes: 0 });
  const made = [];
  const executor = {
    settle: async () => (made.length === 0 ? ['swapping'] : []),
    async run({ name }, path) {
      const isKept = made.push(name) !== 2;
      if (isKept) writeFileSync(path, '');
      return { isKept, endReason: isKept ? 'duration' : 'failed', durationMs: 1000, daemons: [], logTail: [] };
    },
  };
  const runner = new SeriesRunner(steps, workspace, executor, { onStart() {}, onEnd() {} });
  const finish = async () => (await runner.run(steps, [], new AbortController().signal)).map(({ name }) => name);
  expect(await finish()).toEqual(['bursts', 'runaway']);
  expect(describeProblems(runner.problems)).toEqual([
    'In the run "full-idle", it ended in a failure, and is left out.',
    expect.stringMatching(/^The machine was still swapping after a wait, so "bursts" ran/),
  ]);
  expect([await finish(), made.slice(3)]).toEqual([['bursts', 'full-idle', 'runaway'], ['full-idle']]);
});

test('runs that met the same problem share a sentence', () => {
  const result = { isKept: true, daemons: ['earlyoom'] };
  const problems = [{ name: 'runaway' }, { name: 'slow-leak' }, { name: 'runaway', isCheck: true }].flatMap((step) => [
    { step, busy: 'swapping' },
    { step, result },
  ]);
  expect(describeProblems(problems)).toEqual([
    expect.stringMatching(
      /^In each of the runs "runaway", "slow-leak" and "check runaway", earlyoom seems to have killed/,
    ),
    expect.stringMatching(
      /^The machine was still swapping after a wait, so "runaway", "slow-leak" and "check runaway" ran/,
    ),
  ]);
});
