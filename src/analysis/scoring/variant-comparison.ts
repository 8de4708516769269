// Which figures of a variant clearly differ from those of the first.
import { median, tTestTwoSample, wilcoxonRankSum } from 'simple-statistics';
import { sum } from '../../core/numbers.js';
import { type CutShortReason, MEASURES, type Measure, type RunFigures } from './run-figures.js';

export type Compared = Measure | 'kills';

export interface Spread {
  readonly median: number | null;
  readonly min: number | null;
  readonly max: number | null;
}

export interface VariantRuns {
  readonly variant: string;
  readonly runs: readonly RunFigures[];
}

export interface VariantResult extends Readonly<Record<Measure, Spread>> {
  readonly variant: string;
  readonly runs: number;
  readonly kills: number | null;
  readonly differs: readonly Compared[];
  readonly killedRuns: number | null;
  /** How many runs ended before their load had finished, by the cause. */
  readonly cutShort: Readonly<Partial<Record<CutShortReason, number>>>;
  readonly isEstimate: boolean;
}

export const LEAST_RUNS = 3;
/** A coin gives three kills against none once in 32 experiments. */
const LEAST_RUNS_FOR_KILLS = 4;
/**
 * Five figures are tested, so the rank-sum test is at 1 % on both sides, which takes five runs of each. The t-test lets
 * three show a large difference. It is at 0.2 % for three, since freezes are far from normal.
 */
const CRITICAL = { z: 2.576, t: 7.173 };
/** A smaller difference is of no use to anyone, however sure it is. */
const LEAST_SHARE = 0.05;
const LEAST_AMOUNT: Record<Compared, number> = {
  frozenSeconds: 0.5,
  stallSeconds: 0.1,
  seconds: 0.1,
  peakMib: 2,
  kills: 0.5,
};

export const valuesOf = (runs: readonly RunFigures[], name: Compared): number[] =>
  runs.flatMap((run) => run[name] ?? []);

export function spreadOf(values: readonly number[]): Spread {
  if (values.length === 0) return { median: null, min: null, max: null };
  return { median: Number(median([...values]).toFixed(3)), min: Math.min(...values), max: Math.max(...values) };
}

function isClear(name: Compared, first: number[], other: number[]): boolean {
  const [n, m, leastAmount] = [first.length, other.length, LEAST_AMOUNT[name]];
  if (Math.min(n, m) < (name === 'kills' ? LEAST_RUNS_FOR_KILLS : LEAST_RUNS)) return false;
  const medians = [median(first), median(other)];
  if (Math.max(...medians) - Math.min(...medians) < Math.max(leastAmount, LEAST_SHARE * Math.max(...medians)))
    return false;
  const z = (wilcoxonRankSum(first, other) - (n * (n + m + 1)) / 2) / Math.sqrt((n * m * (n + m + 1)) / 12);
  // Some figures spread by an amount, and others by a share of their size.
  const scales = [(value: number): number => value, (value: number): number => Math.log(value + leastAmount)];
  const t = Math.max(...scales.map((scale) => Math.abs(tTestTwoSample(first.map(scale), other.map(scale)) ?? 0)));
  return Math.abs(z) >= CRITICAL.z || t >= CRITICAL.t;
}

/** A run that was cut short would have come to more. A kill of our own load does end its freeze, and is named beside that. */
function isUnderstated(runs: readonly RunFigures[], name: Compared): boolean {
  return runs.some(({ cut, isJob }) =>
    name === 'kills'
      ? cut === 'fuse' || cut === 'duration'
      : cut && (isJob || cut !== 'kill' || name === 'seconds' || name === 'peakMib'),
  );
}

function differsIn(name: Compared, first: readonly RunFigures[], other: readonly RunFigures[]): boolean {
  const [firstValues, values] = [valuesOf(first, name), valuesOf(other, name)];
  if (!isClear(name, firstValues, values)) return false;
  // How long a log is says nothing of its machine.
  if (name === 'seconds' && ![...first, ...other].every(({ isJob }) => isJob)) return false;
  return !isUnderstated(median(values) < median(firstValues) ? other : first, name);
}

export function compareVariants(variants: readonly VariantRuns[]): VariantResult[] {
  return variants.map(({ variant, runs }, index) => {
    const [kills, cutShort] = [valuesOf(runs, 'kills'), {} as Partial<Record<CutShortReason, number>>];
    for (const { cut } of runs) if (cut) cutShort[cut] = (cutShort[cut] ?? 0) + 1;
    const spreads = Object.fromEntries(MEASURES.map((name) => [name, spreadOf(valuesOf(runs, name))]));
    return {
      variant,
      runs: runs.length,
      kills: kills.length > 0 ? sum(kills) : null,
      ...(spreads as Record<Measure, Spread>),
      differs: [...MEASURES, 'kills' as const].filter(
        (name) => index > 0 && differsIn(name, variants[0]?.runs ?? [], runs),
      ),
      killedRuns: kills.length > 0 ? kills.filter(Boolean).length : null,
      cutShort,
      isEstimate: runs.some(({ isEstimate }) => isEstimate),
    };
  });
}
