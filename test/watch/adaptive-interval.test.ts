import { expect, test } from 'vitest';
import { AdaptiveInterval } from '../../src/watch/adaptive-interval.js';

const CALM = { MemTotal: 16e6, MemAvailable: 8e6, 'psi.some.total': 5e6, 'canary.delayMs': 2, oom_kill: 3 };

function intervalsAfter(change, before = {}, events = []) {
  const pace = new AdaptiveInterval();
  const take = (timeMs, more, seen = []) => {
    pace.observe({ timeMs, readings: { ...CALM, ...before, ...more }, events: seen });
    return pace.intervalMs;
  };
  const lasting = { ...change, 'canary.delayMs': 2 };
  return [take(0), take(1000, change, events), take(10_900, lasting), take(11_000, lasting)];
}

test.each([
  ['the first stall', { 'psi.some.total': 5.01e6 }],
  ['a fast fall', { MemAvailable: 7.6e6 }],
  ['a smaller fall near the end', { MemAvailable: 0.95e6 }, { MemAvailable: 1e6 }],
  ['a slow beat', { 'canary.delayMs': 200 }],
  ['a kill', { oom_kill: 4 }],
  ['an event', {}, {}, [{}]],
])('%s brings ten seconds at 100 ms', (_, ...shape) => {
  expect(intervalsAfter(...shape)).toEqual([1000, 100, 100, 1000]);
});

test.each([
  ['a trace of stall', { 'psi.some.total': 5.002e6 }],
  ['a program that starts', { MemAvailable: 7.9e6 }],
  ['memory that is full and idle', { MemAvailable: 9e4 }, { MemAvailable: 1e5 }],
  ['readings that are missing', { MemAvailable: undefined, 'psi.some.total': undefined }],
])('%s does not', (_, ...shape) => {
  expect(intervalsAfter(...shape)).toEqual([1000, 1000, 1000, 1000]);
});
