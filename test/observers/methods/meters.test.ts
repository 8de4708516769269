import { describe, expect, test } from 'vitest';
import { canaryObserver } from '../../../src/observers/methods/canary.js';
import { cgroupUsageObserver } from '../../../src/observers/methods/cgroup-usage.js';
import { estimatesObserver } from '../../../src/observers/methods/estimates.js';
import { faultsObserver } from '../../../src/observers/methods/faults.js';
import { lowmemObserver } from '../../../src/observers/methods/lowmem.js';
import { pressureLevelsObserver } from '../../../src/observers/methods/pressure-levels.js';
import { psiTriggersObserver } from '../../../src/observers/methods/psi-triggers.js';
import { measure } from '../../support/meters.js';
import { column } from '../../support/rows.js';

const RARE_ROWS_MS = 1e9;
const changes = (rows, name) => rows.map((row) => [row.time, row[name]]);

describe('faults', () => {
  const totals = (...pairs) =>
    pairs.map(([seconds, pgmajfault], index) => [
      index,
      { pgmajfault, 'cpu.userTicks': seconds * 250, 'cpu.ticksPerSecond': 250 },
    ]);

  test('the filter follows the worked example', () => {
    const { rows } = measure(
      faultsObserver,
      { lowPassHalfLifeSeconds: 1 },
      totals([1, 10], [2, 20], [4, 20], [7, 440], [8, 464]),
    );
    expect(column(rows, 'swp_flts_sec_f')).toEqual([5, 7.5, 1.875, 122.734375, 73.3671875]);
    expect(column(rows, 'swp_flts_sec')).toEqual([10, 10, 0, 140, 24]);
    expect(rows[4].swp_flts_mult).toBe(73.3671875 / 58);
  });

  test('with no user time the rates stand, and the faults count later', () => {
    expect(column(measure(faultsObserver, {}, totals([1, 10], [1, 50], [2, 60])).rows, 'swp_flts_sec')).toEqual([
      10, 10, 50,
    ]);
  });

  test('-averageOnlyCurrent leaves the past out of the filter and the average', () => {
    const { rows } = measure(
      faultsObserver,
      { averageOnlyCurrent: true, lowPassHalfLifeSeconds: 1 },
      totals([100, 1e6], [101, 1e6 + 10]),
    );
    expect(rows).toMatchObject([
      { swp_flts_sec_f: 0, swp_flts_mult: 0 },
      { swp_flts_sec_f: 5, swp_flts_mult: 0.5 },
    ]);
  });

  test('a counter that goes backwards gives no value, and the reason', () => {
    const { rows, notes } = measure(faultsObserver, {}, totals([1, 100], [2, 5], [3, 12]));
    expect(column(rows, 'swp_flts_sec')).toEqual([100, null, 7]);
    expect(notes[0]).toContain('went backwards');
  });
});

describe('event masks', () => {
  const armed = { 'trigger.armed': 1, 'vmpressure.armed': 1 };

  test('psi_trig is 3 while both fire, and each bit clears by itself', () => {
    const fired = { 1: ['trigger.medium'], 2: ['trigger.critical'], 3: ['trigger.medium'], 4: ['trigger.critical'] };
    const steps = Array.from({ length: 10 }, (_, second) => [second * 1000, armed, fired[second]]);
    const { rows } = measure(psiTriggersObserver, { psiTrigTimeout: 3 }, steps, RARE_ROWS_MS);
    expect(changes(rows, 'psi_trig')).toEqual([
      [0, 0],
      [1, 1],
      [2, 3],
      [6, 2],
      [7, 0],
    ]);
  });

  test('a bit of cgroups clears after -cgroupsTimeout, and a sample is asked for then', () => {
    const steps = [
      [0, armed],
      [100, armed, ['vmpressure.low', 'vmpressure.critical']],
      [1100, armed, ['vmpressure.low']],
      [2100, armed],
    ];
    const { rows, maker } = measure(pressureLevelsObserver, { cgroupsTimeout: 2 }, steps, RARE_ROWS_MS);
    expect(column(rows, 'cgroups')).toEqual([0, 5, 1]);
    expect(maker.nextChangeMs()).toBe(3100);
  });

  test('an event older than the timeout is still shown once', () => {
    const steps = [
      [0, armed],
      [60_000, armed, [{ name: 'trigger.medium', timeMs: 5 }]],
      [60_010, armed],
    ];
    expect(column(measure(psiTriggersObserver, {}, steps).rows, 'psi_trig')).toEqual([0, 1, 0]);
  });

  test('trig_NAME counts every event, and prints a row for the first of an episode', () => {
    const steps = [[0, armed], ...[1000, 2000, 3000, 20_000].map((timeMs) => [timeMs, armed, ['trigger.trig_a']])];
    const { rows } = measure(psiTriggersObserver, { psiTrigger: 'a=some 1000 2000000' }, steps, RARE_ROWS_MS);
    expect(changes(rows, 'trig_a')).toEqual([
      [0, 0],
      [1, 1],
      [20, 4],
    ]);
  });
});

test('the cgroup observer prints a row for the first throttling and for each kill', () => {
  const steps = [
    [4, 1],
    [4, 1],
    [5, 1],
    [9, 1],
    [9, 2],
  ].map(([high, kills], index) => [index, { 'cg.high': high, 'cg.oom_kill': kills }]);
  expect(column(measure(cgroupUsageObserver, {}, steps, RARE_ROWS_MS).rows, 'time')).toEqual([0, 0.002, 0.004]);
});

test('canary_ms is the worst delay since the last row', () => {
  const steps = [1, 900, 3, 4, 2].map((delayMs, index) => [index * 500, { 'canary.delayMs': delayMs }]);
  expect(column(measure(canaryObserver, {}, steps, 1000).rows, 'canary_ms')).toEqual([1, 900, 4]);
});

test('lowmem: the second notice has a decay margin, and the first has none', () => {
  const machine = { MemTotal: 1100, Hugetlb: 100, Cached: 10, SReclaimable: 10, SwapTotal: 50, SwapFree: 10 };
  const steps = [799, 800, 900, 860, 850, 950, 940, 799].map((usedKb, index) => [
    index,
    { ...machine, MemFree: 970 - usedKb },
  ]);
  expect(column(measure(lowmemObserver, { lowmem: '80,90,95', lowmemDecay: '50K' }, steps).rows, 'lowmem')).toEqual([
    0, 1, 3, 3, 1, 7, 3, 0,
  ]);
});

test("Panasonic's test sets each promise against what was allocated before swapping began", () => {
  const step = (allocatedMib, availableMib, swappedMib) => [
    allocatedMib,
    {
      'load.allocatedBytes': allocatedMib * 2 ** 20,
      MemTotal: 2 ** 20,
      MemAvailable: availableMib * 1024,
      SwapTotal: 2 ** 20,
      SwapFree: 2 ** 20 - swappedMib * 1024,
    },
  ];
  const summary = measure(estimatesObserver, {}, [
    step(0, 500, 0),
    step(200, 280, 0),
    step(450, 40, 30),
    step(900, 0, 400),
  ]).maker.summary();
  expect(summary[0]).toContain('450 MiB allocated before swapping began');
  expect(summary[1]).toMatch(/est_kernel promised 500 MiB \(\+50 MiB\); allocated \+ estimate drifted by -20 MiB/);
});
