// The five promises of docs/detectors.md, on seeded random runs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cli, jsonl } from '../support/cli.js';
import { judge } from '../support/datasets.js';
import { fileOf, recordingText, using, withoutSamples } from '../support/recordings.js';
import { scratch } from '../support/trees.js';

const SECONDS = 200;
/** A value for each 10 s. */
const steps = (values) => fc.array(fc.constantFrom(...values), { minLength: SECONDS / 10, maxLength: SECONDS / 10 });
const at = (values) => (seconds) => values[Math.min(values.length - 1, Math.floor(seconds / 10))];
const shapes = fc.record({
  stalls: steps([0, 0, 0, 0, 0.02, 0.3, 0.6]),
  percents: steps([50, 50, 80, 95]),
  killAt: fc.oneof(fc.constant(Infinity), fc.integer({ min: 20, max: SECONDS })),
});
const textOf = ({ stalls, percents, killAt }) =>
  recordingText({
    seconds: SECONDS,
    intervalMs: 250,
    killAt,
    stall: at(stalls),
    readings: using(at(percents), (seconds) => ({ 'cg.oom_kill': Number(seconds >= killAt) })),
  });

/** Calm runs and runs that stall before their kill, so that every verdict comes up. */
const pools = fc
  .tuple(
    fc.array(fc.tuple(fc.integer({ min: 0, max: 90 }), fc.integer({ min: 60, max: 99 })), {
      minLength: 2,
      maxLength: 5,
    }),
    fc.array(fc.tuple(fc.constantFrom(0, 2, 5, 8, 20, 30, 45), fc.integer({ min: 30, max: 95 })), {
      minLength: 1,
      maxLength: 4,
    }),
  )
  .map(([harmful, harmless]) => [
    ...harmful.map(([stall, percent], index) =>
      recordingText({
        ...{ seconds: 30 + index, intervalMs: 250, killAt: 30 + index, end: { reason: 'oom-kill' } },
        stall: (seconds) => (seconds > 15 ? stall / 100 : 0),
        readings: using((seconds) => (seconds > 10 ? percent : 30)),
      }),
    ),
    ...harmless.map(([stall, percent], index) =>
      recordingText({
        seconds: 120 + index,
        intervalMs: 250,
        stall: (seconds) => (seconds > 15 ? stall / 100 : 0),
        readings: using(percent),
      }),
    ),
  ]);
const check = (seed, numRuns, ...args) => fc.assert(fc.asyncProperty(...args), { seed, numRuns });

test('more time in alarm never lowers the false alarms', () =>
  check(1, 20, shapes, fc.constantFrom(2e6, 4e6, 1e7), fc.boolean(), async (shape, windowUs, isUnprivileged) => {
    const shares = [0.7, 0.55, 0.31, 0.29, 0.1, 0.019, 0.001];
    const rules = [
      'mem_pcnt > 90 for 15s',
      'mem_pcnt > 90',
      'mem_pcnt > 70',
      'mem_pcnt > 70 or stall_some > 1',
      'mem_pcnt > 0',
    ];
    const judged = await judge([fileOf(textOf(shape))], {
      psiTrigger: shares.map((share, index) => `t${index}=some ${Math.round(share * windowUs)} ${windowUs}`),
      rule: rules,
      unprivileged: [String(isUnprivileged)],
    });
    for (const names of [shares.map((_, index) => `t${index}`), rules]) {
      for (const key of ['alarmPercent', 'falseAlarms']) {
        const figures = names.map((name) => judged.of(name)[key]);
        expect(figures).toEqual(figures.toSorted((left, right) => left - right));
      }
    }
  }));

test('taking samples away never gives more lead', () => {
  const lengths = fc.oneof(fc.constant(Infinity), fc.integer({ min: 1, max: 40 }));
  const holes = fc.array(fc.tuple(fc.integer({ min: 0, max: SECONDS - 45 }), lengths), { minLength: 1, maxLength: 3 });
  const flags = {
    rule: ['mem_pcnt > 70 for 5s', 'mem_pcnt > 70 and stall_some > 10'],
    psiTrigger: ['t=some 150000 1000000'],
  };
  return check(2, 60, shapes, holes, async (shape, taken) => {
    const text = textOf({ ...shape, killAt: Math.min(shape.killAt, 150) });
    const whole = await judge([fileOf(text)], flags);
    const holed = await judge(
      [fileOf(taken.reduce((rest, [from, length]) => withoutSamples(rest, from, from + length), text))],
      flags,
    );
    for (const { detector, leadSeconds, source } of holed.standings) {
      // After a gap the kernel's ticks have another phase, which can move an event by one of them.
      const tickSeconds = source === 'modelled' && detector !== 't' ? 2.01 : 0.11;
      const mostSeconds = (whole.of(detector).leadSeconds ?? 0) + (source === 'modelled' ? tickSeconds : 0);
      expect(leadSeconds ?? 0, detector).toBeLessThanOrEqual(mostSeconds);
    }
  });
});

test('the order of the files, and a copy under another name, change nothing', () =>
  check(3, 4, pools, fc.nat(), async (texts, turn) => {
    const paths = texts.map((text) => fileOf(text));
    const resultOf = async (given) => {
      const judged = await judge(given);
      return JSON.stringify([judged.standings, judged.answer(), judged.triggers(), judged.rule()], (key, value) =>
        key === 'caveats' ? undefined : value,
      );
    };
    const shuffled = paths.toReversed().toSpliced(turn % paths.length, 0, fileOf(texts[turn % texts.length], 'copy'));
    expect(await resultOf(shuffled)).toBe(await resultOf(paths));
    expect((await judge(paths.toReversed())).caveats).toBe((await judge(paths)).caveats);
  }));

test("the origin of a log's clock changes nothing", () =>
  check(
    4,
    15,
    shapes,
    fc.constantFrom(-50, 0.5, 7, 578_760.25, 1_700_000_000),
    async ({ stalls, percents }, origin) => {
      const scoresFrom = async (first) => {
        const rows = Array.from({ length: SECONDS }, (_, time) => [
          first + time,
          100 * at(stalls)(time),
          at(percents)(time),
        ]);
        const log = fileOf(['time,psi_some,mem_pcnt', ...rows].join('\n'));
        return (await judge([log], { incidentAt: [String(first + 150)] })).standings;
      };
      expect(await scoresFrom(origin)).toEqual(await scoresFrom(0));
    },
  ));

test('nothing is recommended that does worse on held-out runs than the default or a baseline', async () => {
  const verdicts = new Set();
  const costOf = ({ falseAlarms, missed }) => falseAlarms + 5 * missed;
  await check(5, 25, pools, async (texts) => {
    const judged = await judge(texts.map((text) => fileOf(text)));
    const tuning = judged.triggers();
    const never = 5 * tuning.incidents;
    const always = judged.dataset.runs.reduce(
      (sum, { truth }) => sum + (truth.incidents.length > 0 ? 0 : Math.ceil(truth.durationMs / 60_000)),
      0,
    );
    const expectSound = (figures, standard) => {
      expect(costOf(figures)).toBeLessThan(Math.min(never, always));
      if (standard) expect(costOf(figures)).toBeLessThanOrEqual(costOf(standard));
    };
    for (const level of ['medium', 'critical']) {
      const [{ trigger }, standard] = [tuning[level], tuning.defaults[level]];
      if (trigger !== null && tuning.leaveOneOut)
        expectSound(trigger === standard.trigger ? standard : tuning.leaveOneOut[level], standard);
    }
    for (const [answer, standard] of [
      [tuning.answer, tuning.defaults.medium],
      [judged.rule().answer, tuning.defaults.medium],
      [judged.answer()],
    ]) {
      verdicts.add(answer.verdict);
      if (answer.verdict === 'use') expectSound(answer.heldOut, standard);
      else if (answer.verdict === 'keep-default') expectSound(standard);
      else expect([answer.rule, answer.setting]).toEqual([null, null]);
    }
  });
  expect([...verdicts].sort()).toEqual(['keep-default', 'nothing-separates', 'too-little-data', 'use']);
});

test('the terminal, the JSON and the page give the same answer and the same caveats', () =>
  check(6, 2, pools, async ([first, ...texts]) => {
    const paths = [withoutSamples(first, 5, 9), ...texts].map((text) => fileOf(text));
    const out = join(scratch(), 'page.html');
    await cli(['report', ...paths, '-out', out]);
    const page = JSON.parse(/id="report-data">(.*)<\/script>/.exec(readFileSync(out, 'utf8'))[1]);
    const allCaveats = new Set();
    for (const { command, answer } of page.answers) {
      const args = [...command.split(' '), ...paths];
      const [[json], { stdout }] = await Promise.all([jsonl(args), cli(args)]);
      expect(json.answer).toEqual(answer);
      expect(stdout.startsWith(`${answer.headline}.\n`)).toBe(true);
      for (const [, text] of answer.details) expect(stdout).toContain(text);
      expect(stdout.match(/(?<=^Note: ).*/gm)).toEqual(json.caveats);
      for (const caveat of json.caveats) allCaveats.add(caveat);
    }
    expect(new Set(page.caveats)).toEqual(allCaveats);
  }));
