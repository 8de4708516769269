// The rules that `tune -for rule` tries: a measure over a threshold, and memory over a level, for a time.
import type { Trace } from '../../core/trace.js';
import { inputOf } from '../dataset/inputs.js';

export interface Measure {
  readonly name: string;
  readonly operator: '>' | '<';
  /** From the most easily met to the least. */
  readonly thresholds: readonly number[];
  inWords(threshold: number): string;
}

export interface RuleSpace {
  readonly measures: readonly Measure[];
  readonly holdsSeconds: readonly number[];
  /** The percentage of memory in use, where every run has it. */
  readonly memory: 'mem_pcnt' | 'cg_pcnt' | undefined;
}

export interface RuleShape {
  readonly measure: Measure;
  readonly holdSeconds: number;
  /** Indexes into MEMORY_PERCENTS, and into the measure's thresholds after a first step that leaves the measure out. */
  readonly row: number;
  readonly step: number;
}

/** The first leaves memory out. */
export const MEMORY_PERCENTS: readonly number[] = [-Infinity, 50, 60, 70, 75, 80, 85, 90, 93, 95, 97, 98];
export const HOLDS_SECONDS: readonly number[] = [0, 1, 2, 5, 10];
const STALL_PERCENTS = [0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 35, 40, 50, 60, 70, 80, 90];
const PLUGIN_STEPS = 20;

/** The averages are first, and so win a tie, because every tool can read them. */
const STALL_WORDS = {
  psi_some: 'stall on average',
  psi_full: 'full stall on average',
  stall_some: 'stall in the last second',
  stall_full: 'full stall in the last second',
};

export const RULE_INPUTS: readonly string[] = [...Object.keys(STALL_WORDS), 'mem_pcnt', 'cg_pcnt'];

export const STALL_MEASURES: readonly Measure[] = Object.entries(STALL_WORDS).map(([name, words]) => ({
  name,
  operator: '>',
  thresholds: STALL_PERCENTS,
  inWords: (percent) => `over ${percent} % ${words}`,
}));

/** Nothing says which way a plugin's column means trouble, so both are tried, across the values that it took. */
export function columnMeasures(name: string, traces: readonly Trace[]): Measure[] {
  let [lowest, highest] = [Infinity, -Infinity];
  for (const trace of traces) {
    for (const value of inputOf(trace, name)?.own ?? []) {
      if (value < lowest) lowest = value;
      if (value > highest) highest = value;
    }
  }
  if (!(lowest < highest)) return [];
  const stepSize = (highest - lowest) / PLUGIN_STEPS;
  const decimals = Math.min(6, Math.max(0, 1 - Math.floor(Math.log10(stepSize))));
  const rising = Array.from({ length: PLUGIN_STEPS }, (_, step) =>
    Number((lowest + (step + 0.5) * stepSize).toFixed(decimals)),
  );
  return [
    { name, operator: '>', thresholds: rising, inWords: (value) => `${name} above ${value}` },
    { name, operator: '<', thresholds: rising.toReversed(), inWords: (value) => `${name} below ${value}` },
  ];
}

/** As `compare -rule` takes it, and in words. */
export function writeRule(
  { memory }: RuleSpace,
  { measure, holdSeconds, row, step }: RuleShape,
): { text: string; words: string } {
  const [threshold, percent] = [measure.thresholds[step - 1], MEMORY_PERCENTS[row]];
  const whole = memory === 'mem_pcnt' ? 'memory' : "the cgroup's limit";
  const terms = [
    ...(threshold === undefined
      ? []
      : [[`${measure.name} ${measure.operator} ${threshold}`, measure.inWords(threshold)]]),
    ...(row === 0 ? [] : [[`${memory} > ${percent}`, `over ${percent} % of ${whole} in use`]]),
  ];
  return {
    text: terms.map(([text]) => text).join(' and ') + (holdSeconds > 0 ? ` for ${holdSeconds}s` : ''),
    words: terms.map(([, words]) => words).join(', with ') + (holdSeconds > 0 ? `, for ${holdSeconds} s` : ''),
  };
}
