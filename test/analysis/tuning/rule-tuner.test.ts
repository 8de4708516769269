import { expect, test } from 'vitest';
import { cli, jsonl } from '../../support/cli.js';
import { between, recording, standingOf, using } from '../../support/recordings.js';
import { judge } from '../../support/studies.js';

const CONTAINED = { cgroup: { version: 2, isContained: true, hasOwnPressure: true } };

/** Harmless work stalls harder than the approach, fills memory, and does both for moments. */
function runsOf(readingsOf, header = {}) {
  const filling = readingsOf((seconds) => (seconds < 15 ? 40 : 96));
  const shapes = [
    ...[0.3, 0.32, 0.34].map((share) => ({
      seconds: 40,
      killAt: 40,
      end: { reason: 'oom-kill' },
      stall: between(20, 40, share),
      readings: filling,
    })),
    ...[0.6, 0.62].flatMap((share) => [
      { seconds: 110, stall: between(5, 110, share), readings: readingsOf(() => 40) },
      { seconds: 110, stall: (seconds) => between(20, 22, share)(seconds % 30), readings: filling },
    ]),
  ];
  return shapes.map((shape) => recording({ ...shape, header }));
}

test('a rule separates what no trigger can, and compare takes it and scores it alike', async () => {
  const paths = runsOf(using);
  expect((await judge(paths)).triggers().answer.verdict).not.toBe('use');
  const [{ answer, bestFit, leaveOneOut }] = await jsonl(['tune', '-for', 'rule', ...paths]);
  expect([answer.verdict, bestFit.rule]).toEqual([
    'use',
    expect.stringMatching(/^stall_\w+ > [\d.]+ and mem_pcnt > \d+ for (5|10)s$/),
  ]);
  expect(leaveOneOut).toMatchObject({ caught: 3, falseAlarms: 0 });
  const pasted = await jsonl(['compare', ...paths], { wrapper: ['sh', '-c', `"$@" ${answer.setting}`, 'sh'] });
  const { rule, ...figures } = bestFit;
  expect(standingOf(pasted, rule)).toMatchObject({ rank: 1, ...figures });
  expect((await cli(['tune', '-for', 'rule', '-format', 'csv', ...paths])).stdout).toContain(`best fit,${rule},3,0,`);
});

test("in contained runs, memory is the cgroup's", async () => {
  const inCgroup = (percent) =>
    using(10, (seconds) => ({ 'cg.usageBytes': 2 ** 20 * percent(seconds), 'cg.limitBytes': 100 * 2 ** 20 }));
  const { answer, bestFit } = (await judge(runsOf(inCgroup, CONTAINED))).rule();
  expect([answer.verdict, bestFit.rule]).toEqual(['use', expect.stringContaining('cg_pcnt >')]);
});

test('with no stall before the kill, the rule is memory alone', async () => {
  const kills = [30, 31, 32].map((seconds) =>
    recording({ seconds, killAt: seconds, readings: using((now) => 40 + (60 * now) / seconds) }),
  );
  const judged = await judge([...kills, recording({ readings: using(62) }), recording({ readings: using(64) })]);
  expect(judged.triggers()).toMatchObject({ medium: { trigger: null, verdict: 'nothing-separates' } });
  expect(judged.rule()).toMatchObject({
    answer: { verdict: 'use' },
    bestFit: { rule: expect.stringMatching(/^mem_pcnt > 7\d$/) },
  });
});
