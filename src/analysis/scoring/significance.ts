// Whether two sets of figures differ by more than chance.
import {
  gammaln,
  mean,
  median,
  probit,
  sumNthPowerDeviations,
  tTestTwoSample,
  wilcoxonRankSum,
} from 'simple-statistics';
import { sum } from '../../core/numbers.js';

export const LEAST_RUNS = 3;
/** For each figure, since five are tested. */
const CHANCE = 0.01;
/** The rank-sum test takes five runs of each. The t-test lets three show a large difference, at 0.2 %, since freezes are far from normal. */
const CRITICAL_T = 7.173;
/** An exact test of few counts errs far less often than its level says. */
const CHANCE_OF_COUNTS = 0.03;

const logChoose = (all: number, chosen: number): number =>
  gammaln(all + 1) - gammaln(chosen + 1) - gammaln(all - chosen + 1);
const criticalZ = (comparisons: number): number => probit(1 - CHANCE / 2 / comparisons);

/** Twice the smaller tail, where `seen` is one of the counts from `least` to `most`. */
function chanceOf(seen: number, least: number, most: number, logChanceOf: (count: number) => number): number {
  const tail = (from: number, to: number): number =>
    sum(Array.from({ length: to - from + 1 }, (_, step) => Math.exp(logChanceOf(from + step))));
  return 2 * Math.min(tail(least, seen), tail(seen, most));
}

/** Some figures spread by an amount, and others by a share of their size. */
const scalesFor = (leastAmount: number): ((value: number) => number)[] => [
  (value) => value,
  (value) => Math.log(value + leastAmount),
];

export function valuesDiffer(first: number[], other: number[], leastAmount: number): boolean {
  const [n, m] = [first.length, other.length];
  if (Math.min(n, m) < LEAST_RUNS || median(first) === median(other)) return false;
  const z = (wilcoxonRankSum(first, other) - (n * (n + m + 1)) / 2) / Math.sqrt((n * m * (n + m + 1)) / 12);
  const tOn = (scale: (value: number) => number): number =>
    Math.abs(tTestTwoSample(first.map(scale), other.map(scale)) ?? 0);
  return Math.abs(z) >= criticalZ(1) || scalesFor(leastAmount).some((scale) => tOn(scale) >= CRITICAL_T);
}

/** Fisher's exact test, of how many runs of each have a figure above 0. */
export function sharesDiffer(first: readonly number[], other: readonly number[]): boolean {
  const [n, m, seen] = [first.length, other.length, first.filter(Boolean).length];
  const all = seen + other.filter(Boolean).length;
  const logChanceOf = (count: number): number =>
    logChoose(n, count) + logChoose(m, all - count) - logChoose(n + m, all);
  return chanceOf(seen, Math.max(0, all - m), Math.min(n, all), logChanceOf) <= CHANCE_OF_COUNTS;
}

/** The exact test of two rates, from the events in each and the first one's share of all the time. */
export function ratesDiffer(first: number, other: number, timeShare: number, comparisons: number): boolean {
  const all = first + other;
  const logChanceOf = (count: number): number =>
    logChoose(all, count) + count * Math.log(timeShare) + (all - count) * Math.log(1 - timeShare);
  return chanceOf(first, 0, all, logChanceOf) <= CHANCE / comparisons;
}

/** Among many variants, some two lie apart by luck. So the gap must also be large beside the spread within all of them. */
export function standsOut(all: readonly number[][], index: number, leastAmount: number): boolean {
  const known = all.filter(({ length }) => length > 0);
  if (known.length <= 2) return true;
  // At half the usual level, so that five figures together stay well under 5 %.
  const [z, freedom] = [criticalZ(2 * (known.length - 1)), sum(known.map(({ length }) => length - 1))];
  // The first term of the series that leads from a normal quantile to Student's.
  const critical = z * (1 + (z * z + 1) / (4 * freedom));
  const [first = [], other = []] = [all[0], all[index]];
  return scalesFor(leastAmount).some((scale) => {
    const variance = sum(known.map((values) => sumNthPowerDeviations(values.map(scale), 2))) / freedom;
    const gap = Math.abs(mean(first.map(scale)) - mean(other.map(scale)));
    return gap >= critical * Math.sqrt(variance * (1 / first.length + 1 / other.length));
  });
}
