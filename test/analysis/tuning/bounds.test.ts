import { expect, test } from 'vitest';
import { highestMean, lowestShare } from '../../../src/analysis/tuning/bounds.js';

// The quantiles of the beta and chi-squared distributions, as statistical tables give them.
test.each([
  [0, 5, 0],
  [3, 3, 0.3684],
  [4, 5, 0.3426],
  [5, 10, 0.2224],
  [90, 100, 0.8363],
])('%i of %i allows a share of %f', (successes, tries, share) =>
  expect(lowestShare(successes, tries)).toBeCloseTo(share, 3),
);

test.each([
  [0, 2.996],
  [1, 4.744],
  [10, 16.962],
  [100, 118.079],
])('a count of %i allows a mean of %f', (seen, mean) => expect(highestMean(seen)).toBeCloseTo(mean, 2));

test('large counts do not underflow', () => {
  expect(highestMean(10_000)).toBeCloseTo(10_166, -1);
  expect(lowestShare(5000, 10_000)).toBeCloseTo(0.4917, 3);
});
