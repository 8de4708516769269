// Searches for the least memory limit at which a command succeeds, and is not much slower.
import { median } from 'simple-statistics';
import type { RunFigures } from '../../analysis/scoring/run-figures.js';
import { Failure } from '../../core/errors.js';

interface Probe {
  readonly limitMib: number;
  readonly figures: RunFigures;
}

export interface Smallest {
  /** `null` when no limit below the ample one was confirmed. */
  readonly smallestMib: number | null;
  /** The limit to use: the smallest, and a margin. */
  readonly advisedMib: number | null;
  /** It never exits, so to live as long as -duration is success, and its stall stands for its slowdown. */
  readonly isService: boolean;
  /** The highest limit at which it died. `null` when it died at none that was tried. */
  readonly diesAtMib: number | null;
  /** The lowest limit above that at which it lived, however slowly. */
  readonly livesAtMib: number;
  /** With ample memory, page cache included. */
  readonly peakMib: number;
  readonly ampleMib: number;
  readonly ampleSeconds: number;
  /** At the smallest limit, by the medians. */
  readonly slowdownPercent: number | null;
  readonly confirmingRuns: number;
  readonly runs: number;
}

export const DEFAULT_CONFIRMING_RUNS = 3;
/** The most runs that a search makes, apart from the warm-up. */
export const mostRunsOf = (confirmingRuns: number): number => 11 + Math.max(DEFAULT_CONFIRMING_RUNS, confirmingRuns);
/** For other input, another version, and a peak that a few runs did not show. */
export const MARGIN = 0.25;
const AMPLE_RUNS = 2;
/** Our launcher needs about this much to become the command. */
const LEAST_MIB = 4;
/** The search ends when its two bounds are this near. */
const NEAR_FACTOR = 1.08;
/** A job's peak varies a little from run to run. */
const PEAK_FACTOR = 1.04;
/** A run that thrashes is ended after this many times its usual time, and a little. */
const PATIENCE = { factor: 3, seconds: 2 };
/** A slowdown below this, which the job's stall does not show, may have come from other work. */
const SURE_SLOWDOWN = 0.5;
const LEAST_STALL_SHARE = 0.25;
/** Beyond the allowed slowdown. */
const DOUBTED_SLOWDOWN = 0.2;

const hasDied = ({ figures: { cut } }: Probe): boolean => cut === 'kill' || cut === 'failure';
const medianOf = (probes: readonly Probe[], name: 'seconds' | 'stallSeconds' | 'peakMib'): number =>
  median(probes.map(({ figures }) => figures[name] ?? Number.NaN));

/** Halfway by ratio. Undefined when the two are near enough. */
function between(lowMib: number, highMib: number): number | undefined {
  const middleMib = Math.round(Math.sqrt(lowMib * highMib));
  return highMib > NEAR_FACTOR * lowMib && middleMib > lowMib && middleMib < highMib ? middleMib : undefined;
}

export class SmallestSearch {
  readonly probes: Probe[] = [];
  #isService = false;

  /** `slowdown` is a share. `run` makes one run at a limit, and ends it after `longestSeconds`. */
  constructor(
    private readonly ampleMib: number,
    private readonly slowdown: number,
    private readonly confirmingRuns: number,
    private readonly run: (limitMib: number, longestSeconds?: number) => Promise<RunFigures>,
  ) {}

  async find(): Promise<Smallest> {
    const { ampleMib, confirmingRuns } = this;
    for (let count = 0; count < AMPLE_RUNS; count++) await this.#probe(ampleMib);
    this.#isService = this.probes.every(({ figures }) => figures.cut === 'duration');
    this.probes.splice(0, Infinity, ...this.probes.map(({ limitMib, figures }) => this.#judged(limitMib, figures)));
    if (this.probes.some(({ figures }) => figures.cut))
      throw new Failure(
        `the command does not succeed even at ${ampleMib} MiB. Give a larger -memoryMax, or fix the command.`,
      );
    const peakMib = Math.max(...this.probes.map(({ figures }) => figures.peakMib ?? ampleMib));
    const topMib = Math.min(ampleMib, Math.max(LEAST_MIB, Math.ceil(PEAK_FACTOR * peakMib)));
    // Most jobs need nearly their peak, and one run shows that.
    await this.#probe(Math.max(LEAST_MIB, Math.floor(topMib / NEAR_FACTOR)));
    const smallestMib = await this.#narrow(topMib);
    for (let limitMib = this.#nextForDeath(); limitMib && this.#runsLeft > 0; limitMib = this.#nextForDeath())
      await this.#probe(limitMib);
    const { diesAtMib, livesAtMib } = this.#deathBounds();
    const [ampleSeconds, atSmallest] = [medianOf(this.#at(ampleMib), 'seconds'), this.#at(smallestMib)];
    return {
      smallestMib,
      advisedMib: smallestMib && Math.ceil((1 + MARGIN) * smallestMib),
      isService: this.#isService,
      diesAtMib,
      livesAtMib,
      peakMib,
      ampleMib,
      ampleSeconds,
      slowdownPercent: smallestMib && Math.round((100 * this.#lostSeconds(atSmallest)) / ampleSeconds),
      confirmingRuns: Math.min(confirmingRuns, atSmallest.length),
      runs: this.probes.length,
    };
  }

  get #runsLeft(): number {
    return mostRunsOf(this.confirmingRuns) - this.probes.length;
  }

  #at(limitMib: number | null): Probe[] {
    return this.probes.filter((probe) => probe.limitMib === limitMib);
  }

  async #probe(limitMib: number): Promise<void> {
    const usual = this.#at(this.ampleMib);
    const factor = Math.max(PATIENCE.factor, 2 * (1 + this.slowdown));
    const longestSeconds =
      limitMib < this.ampleMib && !this.#isService ? factor * medianOf(usual, 'seconds') + PATIENCE.seconds : undefined;
    this.probes.push(this.#judged(limitMib, await this.run(limitMib, longestSeconds)));
  }

  /** A service that lived to the end has succeeded, unless it lost a worker on the way. */
  #judged(limitMib: number, figures: RunFigures): Probe {
    if (!this.#isService || figures.cut === 'fuse') return { limitMib, figures };
    const ending = figures.cut === 'duration' ? undefined : (figures.cut ?? 'failure');
    return { limitMib, figures: { ...figures, cut: figures.kills ? 'kill' : ending } };
  }

  #lostSeconds(probes: readonly Probe[]): number {
    const name = this.#isService ? 'stallSeconds' : 'seconds';
    return medianOf(probes, name) - medianOf(this.#at(this.ampleMib), name) || 0;
  }

  #isEnough(limitMib: number): boolean {
    const [all, usual] = [this.#at(limitMib), this.#at(this.ampleMib)];
    if (all.some(({ figures }) => figures.cut)) return false;
    // Other work only adds time, so until all the repeats are done, a limit is judged by its fastest run.
    const bySpeed = all.toSorted((left, right) => Number(left.figures.seconds) - Number(right.figures.seconds));
    const probes = all.length < this.confirmingRuns ? bySpeed.slice(0, 1) : all;
    const usualSeconds = medianOf(usual, 'seconds');
    const lostSeconds = this.#lostSeconds(probes);
    const stalledSeconds = medianOf(probes, 'stallSeconds') - medianOf(usual, 'stallSeconds');
    if (lostSeconds <= this.slowdown * usualSeconds) return true;
    const mayBeChance = lostSeconds < SURE_SLOWDOWN * usualSeconds && stalledSeconds < LEAST_STALL_SHARE * lostSeconds;
    return mayBeChance && !this.#isAlwaysSlow(limitMib);
  }

  /** Other work comes and goes. What is slow in every run at a limit and below it is the limit's doing, with or without stall. */
  #isAlwaysSlow(limitMib: number): boolean {
    const secondsOf = (probes: readonly Probe[]): number[] => probes.map(({ figures }) => Number(figures.seconds));
    const seconds = secondsOf(this.probes.filter((probe) => probe.limitMib <= limitMib && !probe.figures.cut));
    const allowedSeconds = (1 + this.slowdown) * Math.max(...secondsOf(this.#at(this.ampleMib)));
    return (
      seconds.length >= Math.min(this.confirmingRuns, DEFAULT_CONFIRMING_RUNS) && Math.min(...seconds) > allowedSeconds
    );
  }

  /** By one run that was only a little slow. That is too little to rule out every limit below it. */
  #isBarelyRuledOut(limitMib: number): boolean {
    const [only, ...others] = this.#at(limitMib);
    const usualSeconds = medianOf(this.#at(this.ampleMib), 'seconds');
    const mostSeconds = (1 + this.slowdown + DOUBTED_SLOWDOWN) * usualSeconds;
    return only !== undefined && others.length === 0 && !only.figures.cut && Number(only.figures.seconds) < mostSeconds;
  }

  /** Halves the range, and then repeats its top. A limit that fails a repeat becomes the new bottom. */
  async #narrow(topMib: number): Promise<number | null> {
    for (;;) {
      const limits = [...new Set(this.probes.map(({ limitMib }) => limitMib))];
      const lowMib = Math.max(LEAST_MIB - 1, ...limits.filter((limitMib) => !this.#isEnough(limitMib)));
      if (this.#isBarelyRuledOut(lowMib) && this.#runsLeft > this.confirmingRuns) {
        await this.#probe(lowMib);
        continue;
      }
      const untried = topMib > lowMib ? topMib : Math.ceil(NEAR_FACTOR * lowMib);
      const highMib = Math.min(untried, ...limits.filter((limitMib) => limitMib > lowMib));
      const missing = this.confirmingRuns - this.#at(highMib).length;
      const next = this.#runsLeft > this.confirmingRuns ? between(lowMib, highMib) : undefined;
      if (next === undefined && (missing <= 0 || this.#runsLeft === 0)) {
        const enoughMib = Math.min(...limits.filter((limitMib) => limitMib > lowMib));
        return enoughMib < this.ampleMib ? enoughMib : null;
      }
      await this.#probe(next ?? highMib);
    }
  }

  #deathBounds(): Pick<Smallest, 'diesAtMib' | 'livesAtMib'> {
    const deadMib = Math.max(0, ...this.probes.filter(hasDied).map(({ limitMib }) => limitMib));
    const livesAtMib = Math.min(
      ...this.probes.map(({ limitMib }) => limitMib).filter((limitMib) => limitMib > deadMib),
    );
    return { diesAtMib: deadMib || null, livesAtMib };
  }

  #nextForDeath(): number | undefined {
    const { diesAtMib, livesAtMib } = this.#deathBounds();
    return between(diesAtMib ?? LEAST_MIB - 1, livesAtMib);
  }
}
