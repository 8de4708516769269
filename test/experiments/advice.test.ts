import { expect, test } from 'vitest';
import { DEFAULT_TOOL_OPTIONS } from '../../src/analysis/daemons/tool.js';
import { adviceText } from '../../src/cli/output/calibration-text.js';
import { Advice } from '../../src/experiments/calibrate/advice.js';
import { datasetOn, deskOn, from, machineRun } from '../support/daemon-runs.js';

const ARENA = { isContained: false, reachBytes: 2 ** 30, swapBytes: 0 };

/** Its trigger is recorded as firing from `firesAt`, whatever the stall. */
function run(scenario, index, { full, swapFree, firesAt = Infinity }, triggers = {}) {
  const isHarmful = scenario === 'runaway';
  return machineRun({
    ...{
      available: from(10, 3, 60),
      swapFree: from(15, swapFree, 100),
      full: from(15, full + index / 10),
      intervalMs: 500,
    },
    ...{
      seconds: isHarmful ? 40 : 130,
      frozenFrom: isHarmful ? 30 : Infinity,
      more: () => ({ index, 'trigger.armed': 1 }),
    },
    header: { options: { scenario: [scenario] }, isPrivileged: true, triggers },
    events: (seconds) => (seconds >= firesAt ? ['trigger.medium'] : []),
  });
}

const [HARMFUL, HARMLESS] = [
  { full: 60, swapFree: 45, firesAt: 16 },
  { full: 25, swapFree: 80 },
];

async function checkedOn(harmful, harmless) {
  const paths = [
    ...[0, 1, 2].map((index) => run('runaway', index, HARMFUL)),
    ...[3, 4].map((index) => run('full-idle', index, HARMLESS)),
  ];
  const advice = new Advice(
    await datasetOn(paths),
    'privileged',
    await deskOn(paths),
    ['earlyoom'],
    DEFAULT_TOOL_OPTIONS,
  );
  const triggers = { medium: advice.armingWords[0].split('=')[1] };
  expect(triggers.medium).toBe(advice.triggers.medium.trigger);
  advice.check((await datasetOn([run('runaway', 5, harmful, triggers), run('full-idle', 6, harmless, triggers)])).runs);
  return { advice, text: adviceText(advice, ARENA, []), verdicts: advice.answers.map(([, { verdict }]) => verdict) };
}

test('advice that does in fresh runs what was predicted stands', async () => {
  const { advice, text, verdicts } = await checkedOn(HARMFUL, HARMLESS);
  expect(verdicts).toEqual(['use', 'use', 'use']);
  expect(advice.checks.trigger).toMatchObject({ asPredicted: 2, hasPassed: true });
  expect(text).toMatch(
    /^Use it.*-psiMediumTrigger.*2 of 2 runs.*\nrunaway +in time +in time.*holds for the whole machine/s,
  );
});

test('a trigger is checked by what the kernel delivered, and not by the model', async () => {
  const { advice, text, verdicts } = await checkedOn({ ...HARMFUL, firesAt: Infinity }, HARMLESS);
  expect(verdicts).toEqual(['too-little-data', 'use', 'use']);
  expect(advice.triggers).toMatchObject({
    answer: { setting: null, rule: null },
    medium: { verdict: 'too-little-data' },
  });
  expect(text).toMatch(/Not advised: .* did not pass its check.*in time +missed \(!\)/s);
  expect(text).not.toContain('-psiMediumTrigger');
});

test("one wrong kill takes a daemon's settings back", async () => {
  const { advice, verdicts } = await checkedOn(HARMFUL, { ...HARMLESS, swapFree: 45 });
  expect(verdicts).toEqual(['use', 'use', 'too-little-data']);
  expect(advice.checks.earlyoom.runs[1]).toEqual({
    scenario: 'full-idle',
    predicted: 'quiet',
    observed: 'wrong kill',
    isAsPredicted: false,
  });
});

test('with no fresh run to show for it, nothing passes', async () => {
  const { advice } = await checkedOn({ ...HARMFUL }, HARMLESS);
  advice.check([]);
  expect(advice.answers.map(([, { setting }]) => setting)).toEqual([null, null, null]);
});

test('what to do next is said once, however many answers have it', async () => {
  const { advice } = await checkedOn(HARMFUL, HARMLESS);
  advice.check([]);
  expect(adviceText(advice, ARENA, []).match(/Not advised|Next/g)).toEqual([
    ...['Not advised', 'Next'],
    ...['Not advised', 'Not advised'],
  ]);
});
