// All of -stall that makes no cgroup. The rest is in test/guest/stall.test.ts.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CYCLE_MS, highBytesFor, StallControl, workerBatch } from '../../src/allocator/stall-control.js';
import { Settings } from '../../src/core/options.js';
import { stallObserver } from '../../src/observers/methods/stall.js';
import { planRun } from '../../src/tracker/plan.js';
import { liveSettings, RUN_OPTIONS } from '../../src/tracker/run-flags.js';
import { StepLog, stepLine } from '../../src/tracker/stall/step-log.js';
import { cli, jsonl } from '../support/cli.js';
import { judge } from '../support/datasets.js';
import { between, fileOf, recording, waiting } from '../support/recordings.js';

/** The level of each 2 s, on a kernel that turns each sleep into this much stall. */
function levelsOver(percent, cycles, stallOf) {
  const [control, stallsMs] = [new StallControl(percent), []];
  for (let cycle = 0; cycle < cycles; cycle++) {
    const sleepMs = control.nextSleepMs(cycle > 0 ? CYCLE_MS : 0, stallsMs.at(-1) ?? 0);
    stallsMs.push(Math.min(CYCLE_MS, stallOf(sleepMs, cycle)));
  }
  return stallsMs.slice(8).map((_, from) => stallsMs.slice(from, from + 8).reduce((sum, ms) => sum + ms) / 20);
}

test('the control holds any level within 3 points, also where the kernel sleeps longer or shorter than predicted', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 90 }), fc.double({ min: 0.92, max: 2, noNaN: true }), (percent, factor) => {
      const levels = levelsOver(percent, 60, (sleepMs) => factor * sleepMs).slice(8);
      expect(Math.max(...levels.map((level) => Math.abs(level - percent)))).toBeLessThan(3);
    }),
    { seed: 1 },
  );
});

test('a minute in which the level was out of reach is not made up for', () => {
  const levels = levelsOver(30, 280, (sleepMs, cycle) => (cycle < 240 ? 0 : sleepMs));
  expect(Math.max(...levels)).toBeLessThan(45);
  expect(levels.at(-1)).toBeCloseTo(30, 0);
});

test("memory.high follows the kernel's rule that 10 % over it sleeps for 0.64 s", () => {
  expect(highBytesFor(1100, 640)).toBe(1000);
});

test.each([
  [1, 1, 63],
  [2, 1, 94.5],
  [8, 48, 72],
  [64, 60, 130],
])('each of %i workers writes %i of a batch of 64 pages, and finds %d unspent', (count, writtenPages, unspentPages) => {
  expect(workerBatch(count)).toEqual({ writtenPages, unspentPages });
});

test.each([
  [{ stall: '101%' }, /from 0% to 100%/],
  [{ stall: '5,,10' }, /from 0% to 100%/],
  [{ stall: '5', memoryMax: '1G' }, /-memoryMax does not go with it/],
  [{ stall: '5', limit: '100' }, /-limit does not go with it/],
  [{ stall: '5', stepTime: '1' }, /at least 2 seconds/],
  [{ stepTime: '5' }, /-stepTime needs -stall/],
  [{ stallOf: 'machine' }, /-stallOf needs -stall/],
])('%j is refused before anything is made', (flags, reason) => {
  const texts = Object.fromEntries(Object.entries(flags).map(([flag, text]) => [flag, [text]]));
  expect(() => planRun(liveSettings(texts).validate(RUN_OPTIONS), [], undefined, () => {})).toThrow(reason);
});

/** Steps of 5 s, each as [asked, counted]. */
function samplesOf(steps, eventsAt = {}) {
  let totalUs = 0;
  return Array.from({ length: 50 * steps.length }, (_, index) => {
    const [timeMs, step] = [100 * index, Math.floor(index / 50)];
    totalUs += 1000 * steps[Math.max(0, Math.floor((index - 1) / 50))][1];
    const readings = { 'stall.step': step, 'stall.targetPercent': steps[step][0], 'psi.some.total': totalUs };
    const events = eventsAt[timeMs] ? [{ timeMs: timeMs - 20, name: eventsAt[timeMs], count: 1 }] : [];
    return { timeMs, readings: { ...readings, rule_high: Number(timeMs >= 7000) }, events };
  });
}

test('each step gives what the kernel counted, and how soon each alarm fired in it', () => {
  const log = new StepLog();
  const steps = [
    [10, 10],
    [20, 21],
    [90, 50],
  ];
  for (const sample of samplesOf(steps, { 6400: 'trigger.medium', 7400: 'trigger.medium' })) log.add(sample);
  expect(log.steps.map(stepLine)).toEqual([
    'Asked 10 %, held 10.0 %. Quiet.',
    'Asked 20 %, held 21.0 %. Fired: medium after 1.4 s, rule_high after 2.0 s.',
    'Asked 90 %, NOT held: the kernel counted 50.0 %. Fired: rule_high after 0.0 s.',
  ]);
});

test("stall_held is the kernel's count, and a missed level is said once, 2.5 s into its step", () => {
  const said = [];
  let nowMs = 0;
  const meter = stallObserver.createMeter({ settings: new Settings({}), note: (text) => said.push([nowMs, text]) });
  const rows = samplesOf([
    [10, 10],
    [90, 50],
  ]).map((sample) => {
    nowMs = sample.timeMs;
    meter.observe(sample);
    return meter.row(sample);
  });
  expect([rows[0].stall_held, rows[49], rows[99]]).toEqual([
    Number.NaN,
    { stall_held: 10, stall_target: 10 },
    { stall_held: 50, stall_target: 90 },
  ]);
  expect(said).toEqual([[7500, expect.stringMatching(/90 % is not being held. The kernel counts 50 %, because/)]]);
});

test('a run of -stall changes no answer, as a recording or as printed rows', async () => {
  const real = [
    recording({ stall: between(70, 90, 0.6), readings: waiting([[75, 90]]) }),
    recording({ stall: between(20, 40, 0.1), readings: waiting([]) }),
  ];
  const rows = Array.from({ length: 100 }, (_, seconds) => `${seconds},90,90,90,90`);
  const madeUp = [
    recording({ stall: () => 0.9, header: { options: { stall: ['90'] } } }),
    fileOf(['time,stall_held,stall_target,stall_some,stall_full', ...rows, ''].join('\n')),
  ];
  const [alone, beside] = await Promise.all([real, [...real, ...madeUp]].map((paths) => judge(paths)));
  const flagsOf = ({ triggers }) => ['medium', 'critical'].map((level) => triggers()[level]);
  expect(flagsOf(beside)).toEqual(flagsOf(alone));
  expect(beside.methods()).toEqual(alone.methods());
  expect(beside.caveats).toMatch(/Each of .* was made with -stall, so it shows neither harm nor calm/);
  const [tuned] = await jsonl(['tune', ...madeUp]);
  expect([tuned.medium.confidence, tuned.medium.falseAlarmRuns]).toEqual(['guess', []]);
  expect((await cli(['explain', madeUp[0]])).stdout).toMatch(/^No incident: this stall was made with -stall/);
});
