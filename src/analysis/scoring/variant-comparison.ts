// Which figures of a variant clearly differ from those of the first.
import { mean, median } from 'simple-statistics';
import { sum } from '../../core/numbers.js';
import { type CutShortReason, MEASURES, type Measure, type RunFigures } from './run-figures.js';
import { LEAST_RUNS, ratesDiffer, sharesDiffer, standsOut, valuesDiffer } from './significance.js';

export type Compared = Measure | 'kills';
type Rated = 'frozenSeconds' | 'stallSeconds' | 'kills';

export interface Spread {
  readonly median: number | null;
  readonly min: number | null;
  readonly max: number | null;
}

export interface VariantRuns {
  readonly variant: string;
  readonly runs: readonly RunFigures[];
}

export interface HourlyRates extends Readonly<Record<Rated, number | null>> {
  readonly hours: number;
  /** In all those hours. */
  readonly freezes: number | null;
}

export interface Leaning {
  readonly name: Compared;
  /** How many times as many runs, or hours, would show it if they went alike. */
  readonly timesMore: number;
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
  /** Where the runs are compared by rate: over all their hours. */
  readonly perHour?: HourlyRates;
  /** Where nothing differs clearly: the figure that comes nearest. */
  readonly leans?: Leaning;
}

/** The first that differs is told, since a longer job, a freeze and stall mostly go together. */
export const TOLD_FIRST: readonly Compared[] = ['seconds', 'frozenSeconds', 'stallSeconds', 'kills', 'peakMib'];
/** Logs whose lengths are further apart are compared by rate. */
const ALIKE_LENGTH_FACTOR = 1.05;
/** A difference that would take more is no lead worth following. */
const MOST_TIMES_MORE = 10;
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

const hoursOf = (runs: readonly RunFigures[]): number => sum(valuesOf(runs, 'seconds')) / 3600;
const isRated = (name: Compared): name is Rated => name !== 'seconds' && name !== 'peakMib';

/** Watches and logs only look on, so a longer one holds more of everything. A run with a load holds that load's work. */
export function areRates(variants: readonly VariantRuns[]): boolean {
  const runs = variants.flatMap((variant) => variant.runs);
  const lengths = valuesOf(runs, 'seconds');
  const areUnlike = Math.max(...lengths) > ALIKE_LENGTH_FACTOR * Math.min(...lengths);
  const canRate = runs.every(({ bouts, seconds }) => bouts && seconds);
  return canRate && (areUnlike || runs.some(({ isWatch }) => isWatch));
}

/** With its totals for each hour. */
export function hourlyOf(run: RunFigures): RunFigures {
  const rate = (name: Rated): number | null => (run[name] === null ? null : run[name] / hoursOf([run]));
  return { ...run, frozenSeconds: rate('frozenSeconds'), stallSeconds: rate('stallSeconds'), kills: rate('kills') };
}

function rateOf(runs: readonly RunFigures[], name: Rated): number | null {
  const known = runs.filter((run) => run[name] !== null);
  return known.length > 0 ? Number((sum(valuesOf(known, name)) / hoursOf(known)).toPrecision(4)) : null;
}

const boutsIn = (runs: readonly RunFigures[], name: 'frozenSeconds' | 'kills'): number =>
  sum(runs.map(({ bouts }) => (name === 'kills' ? bouts?.kills : bouts?.freezes) ?? 0));

/** A run that was cut short would have come to more. A kill of our own load does end its freeze, and is named beside that. */
function isUnderstated(runs: readonly RunFigures[], name: Compared): boolean {
  return runs.some(({ cut, isJob }) =>
    name === 'kills'
      ? cut === 'fuse' || cut === 'duration'
      : cut && (isJob || cut !== 'kill' || name === 'seconds' || name === 'peakMib'),
  );
}

/** One figure of one variant, against the first. `all` has the runs of every variant. */
class Contrast {
  readonly #all: RunFigures[][];
  readonly #levels: [first: number, other: number];

  constructor(
    all: readonly (readonly RunFigures[])[],
    private readonly index: number,
    private readonly name: Compared,
    private readonly byRate: boolean,
  ) {
    this.#all = all.map((runs) => runs.filter((run) => run[name] !== null));
    const levelOf = (runs: RunFigures[]): number => {
      if (runs.length === 0) return Number.NaN;
      if (byRate && isRated(name)) return rateOf(runs, name) as number;
      return (name === 'kills' ? mean : median)(valuesOf(runs, name));
    };
    const [first, other] = this.#pair(this.#all);
    this.#levels = [levelOf(first), levelOf(other)];
  }

  /** Whether the difference would matter if it were sure. */
  get isLarge(): boolean {
    const [least, most] = [Math.min(...this.#levels), Math.max(...this.#levels)];
    // How long a log is says nothing of its machine.
    if (
      this.name === 'seconds' &&
      !this.#pair(this.#all)
        .flat()
        .every(({ isJob }) => isJob)
    )
      return false;
    // A rate has to come to the least amount in the hours that were seen.
    const hours = this.byRate && isRated(this.name) ? Math.min(...this.#pair(this.#all).map(hoursOf)) : 1;
    return most - least >= Math.max(this.name === 'kills' ? 1e-9 : LEAST_AMOUNT[this.name] / hours, LEAST_SHARE * most);
  }

  get isUnderstated(): boolean {
    return isUnderstated(this.#pair(this.#all)[this.#levels[0] < this.#levels[1] ? 0 : 1], this.name);
  }

  /** With each run counted so many times. */
  isSure(times = 1): boolean {
    const { name, byRate } = this;
    const all = this.#all.map((runs) => Array.from({ length: times }, () => runs).flat());
    if (byRate && (name === 'frozenSeconds' || name === 'kills')) {
      const [first, other] = this.#pair(all);
      const [firstBouts, bouts] = [boutsIn(first, name), boutsIn(other, name)];
      const timeShare = hoursOf(first) / hoursOf([...first, ...other]);
      const agrees = firstBouts < timeShare * (firstBouts + bouts) === this.#levels[0] < this.#levels[1];
      if (agrees && ratesDiffer(firstBouts, bouts, timeShare, all.length - 1)) return true;
    }
    const values = all.map((runs) => valuesOf(byRate ? runs.map(hourlyOf) : runs, name));
    // A coin gives three kills against none once in 32 experiments.
    const isApart =
      valuesDiffer(...this.#pair(values), LEAST_AMOUNT[name]) &&
      (name !== 'kills' || Math.min(...this.#pair(values).map(({ length }) => length)) > LEAST_RUNS);
    // A longer log is likelier to hold a kill.
    const isOftener = name === 'kills' && !byRate && sharesDiffer(...this.#pair(values));
    return (isApart || isOftener) && standsOut(values, this.index, LEAST_AMOUNT[name]);
  }

  #pair<T>(all: readonly T[][]): [first: T[], other: T[]] {
    return [all[0] ?? [], all[this.index] ?? []];
  }
}

function leaningOf(contrasts: readonly (readonly [Compared, Contrast])[]): Leaning | undefined {
  for (let timesMore = 2; timesMore <= MOST_TIMES_MORE; timesMore++) {
    const [name] = contrasts.find(([, each]) => each.isSure(timesMore)) ?? [];
    if (name) return { name, timesMore };
  }
  return undefined;
}

export function compareVariants(variants: readonly VariantRuns[]): VariantResult[] {
  const [all, byRate] = [variants.map(({ runs }) => runs), areRates(variants)];
  return variants.map(({ variant, runs }, index) => {
    const [kills, cutShort] = [valuesOf(runs, 'kills'), {} as Partial<Record<CutShortReason, number>>];
    for (const { cut } of runs) if (cut) cutShort[cut] = (cutShort[cut] ?? 0) + 1;
    const spreads = Object.fromEntries(MEASURES.map((name) => [name, spreadOf(valuesOf(runs, name))]));
    const large = TOLD_FIRST.map((name) => [name, new Contrast(all, index, name, byRate)] as const).filter(
      ([, contrast]) => contrast.isLarge,
    );
    const sure = new Map(large.filter(([, contrast]) => !contrast.isUnderstated && contrast.isSure()));
    // The lower figure of runs that were cut short does not even point one way.
    const leans = sure.size === 0 ? leaningOf(large.filter(([, contrast]) => !contrast.isUnderstated)) : undefined;
    return {
      variant,
      runs: runs.length,
      kills: kills.length > 0 ? sum(kills) : null,
      ...(spreads as Record<Measure, Spread>),
      differs: [...MEASURES, 'kills' as const].filter((name) => sure.has(name)),
      killedRuns: kills.length > 0 ? kills.filter(Boolean).length : null,
      cutShort,
      isEstimate: runs.some(({ isEstimate }) => isEstimate),
      ...(byRate && {
        perHour: {
          hours: Number(hoursOf(runs).toPrecision(4)),
          freezes: rateOf(runs, 'frozenSeconds') === null ? null : boutsIn(runs, 'frozenSeconds'),
          frozenSeconds: rateOf(runs, 'frozenSeconds'),
          stallSeconds: rateOf(runs, 'stallSeconds'),
          kills: rateOf(runs, 'kills'),
        },
      }),
      ...(leans && { leans }),
    };
  });
}
