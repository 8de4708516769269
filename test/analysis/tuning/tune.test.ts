import { expect, test } from 'vitest';
import { examplePaths } from '../../../scripts/long-recording.js';
import { parseTrigger } from '../../../src/core/trigger.js';
import { cli, jsonl } from '../../support/cli.js';
import { judge } from '../../support/datasets.js';
import { between, fileOf, goLogText, recording, recordingText, standingOf } from '../../support/recordings.js';

const harmful = (share) => recording({ killAt: 100, end: { reason: 'oom-kill' }, stall: between(70, 100, share) });
const harmless = () => recording({ stall: between(10, 60, 0.2) });
const tuningOf = async (...args) => (await jsonl(['tune', ...args]))[0];

test('the suggestion lies in the middle, between the harmless stall and the harmful', async () => {
  const { medium, critical, defaults, leaveOneOut, candidates } = await tuningOf(harmful(0.6), harmless());
  for (const suggestion of [medium, critical]) {
    const { thresholdUs, windowUs } = parseTrigger(suggestion.trigger);
    expect(thresholdUs / windowUs).toSatisfy((share) => share > 0.35 && share < 0.55);
    expect(Math.abs((suggestion.rangeUs[0] + suggestion.rangeUs[1]) / 2 - thresholdUs)).toBeLessThan(windowUs / 500);
    expect(suggestion).toMatchObject({ caught: 1, falseAlarms: 0 });
  }
  expect(parseTrigger(critical.trigger).thresholdUs).toBeGreaterThan(parseTrigger(medium.trigger).thresholdUs);
  expect(defaults.medium).toMatchObject({ trigger: 'some 150000 1000000', caught: 1, falseAlarms: 2 });
  expect([leaveOneOut, candidates]).toEqual([null, 10_000]);
});

test('on a rising stall, medium is earlier and critical is stricter', async () => {
  const { medium, critical } = await tuningOf(
    recording({ killAt: 100, stall: (seconds) => Math.max(0, seconds - 50) / 50 }),
    harmless(),
  );
  expect(medium.leadSeconds).toBeGreaterThan(critical.leadSeconds + 5);
});

test('leave-one-out shows a miss that the fit hides', async () => {
  const { bestFit, leaveOneOut } = await tuningOf(harmful(0.9), harmful(0.95), harmful(0.3), harmless());
  expect([bestFit.medium.missed, leaveOneOut.medium.missed]).toEqual([0, 1]);
});

test.each([[[]], [['-unprivileged']]])(
  'tune %j on the examples gives triggers that compare scores alike',
  async (flags) => {
    const { medium } = (await tuningOf(...examplePaths(), ...flags)).bestFit;
    expect(medium.caught).toBeGreaterThan(2);
    if (flags.length > 0) expect(parseTrigger(medium.trigger).windowUs % 2e6).toBe(0);
    const { trigger, rangeUs, bestLeadSeconds, ...figures } = medium;
    const standings = await jsonl(['compare', ...examplePaths(), ...flags, '-psiTrigger', `m=${trigger}`]);
    expect(standingOf(standings, 'm')).toMatchObject(figures);
  },
);

test.each([
  ['no incident', () => harmless(), false, /No run holds an incident/],
  [
    'no stall before the kill',
    () => recording({ killAt: 100, header: { machine: { swapKb: 0 } } }),
    false,
    /no stall.*usual without swap/,
  ],
  ['a log of rows', () => fileOf(goLogText()), false, /no PSI totals/],
  ['no harmless run', () => harmful(0.5), true, /No run is harmless/],
  [
    'a gap',
    () => fileOf(recordingText({ killAt: 100, stall: () => 0.5 }).replace(/.*"t":5\d{3},.*\n/g, '')),
    true,
    /1 gap/,
  ],
])('it is plain about %s', async (_, make, hasAnswer, caveat) => {
  const { medium, critical, caveats } = (await judge([make()])).triggers();
  expect([medium.trigger !== null, critical.trigger !== null]).toEqual([hasAnswer, hasAnswer]);
  expect(caveats.join('\n')).toMatch(caveat);
});

test('a setting is advised only with a verdict that trusts it', async () => {
  const runs = [harmful(0.6), harmless(), harmful(0.62), harmful(0.64), recording({ stall: between(10, 60, 0.21) })];
  expect((await cli(['tune', ...runs])).stdout).toMatch(
    /^Use it: \d+(\.\d)? % stall over .*\n\n {2}-psiMediumTrigger "some \d+ \d+" -psiCriticalTrigger "/,
  );
  const { stdout } = await cli(['tune', ...runs.slice(0, 2)]);
  expect(stdout).toMatch(/^Too little data.*Record 2 more runs/s);
  expect(stdout.match(/^.*(?=-psiMediumTrigger)/gm)).toEqual([expect.stringMatching(/^To test the best guess/)]);
});

test('-missWeight decides between a miss and false alarms', async () => {
  const runs = [harmful(0.9), harmful(0.15), harmless()];
  const missedWith = async (weight) => (await tuningOf(...runs, '-missWeight', weight)).bestFit.medium.missed;
  expect([await missedWith('1'), await missedWith('10')]).toEqual([1, 0]);
});
