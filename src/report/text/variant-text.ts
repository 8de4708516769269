// The result of an experiment in words, for the terminal and the page.
import type { CutShortReason, Measure } from '../../analysis/scoring/run-figures.js';
import { type Compared, LEAST_RUNS, type VariantResult } from '../../analysis/scoring/variant-comparison.js';
import { countOf, listOf } from '../../core/text.js';

export const MEASURE_TITLES: Record<Measure, string> = {
  frozenSeconds: 'Frozen (s)',
  stallSeconds: 'Stall (s)',
  seconds: 'Run time (s)',
  peakMib: 'Peak (MiB)',
};
export const VARIANT_HEADINGS = [
  'Variant',
  'Runs',
  MEASURE_TITLES.frozenSeconds,
  MEASURE_TITLES.stallSeconds,
  'Kills',
  MEASURE_TITLES.seconds,
  MEASURE_TITLES.peakMib,
];

const CUT_WORDS: Record<CutShortReason, string> = {
  kill: 'was killed',
  fuse: 'was ended by the fuse',
  duration: 'ran out of time',
  failure: 'failed',
};
/** Past this ratio, "times" reads better than a percentage. */
const LEAST_TIMES = 2;
/** Below this, a figure is as good as nothing, and a ratio to it means little. */
const NOTHING_SECONDS = 0.1;

export const numberText = (value: number): string => value.toFixed(value < 100 ? 1 : 0);

/** Whether runs that were cut short make it only a lower bound. */
function isBound({ cutShort: { kill, fuse, duration, failure } }: VariantResult, measure: Measure): boolean {
  return Boolean(fuse || duration || (measure === 'seconds' && (kill || failure)));
}

function cellOf(result: VariantResult, measure: Measure): string {
  const { median, min, max } = result[measure];
  if (median === null || min === null || max === null) return 'n/a';
  const text = (value: number): string => (measure === 'peakMib' ? value.toFixed(0) : numberText(value));
  const spread = text(min) === text(max) ? '' : ` (${text(min)}-${text(max)})`;
  const mark = isBound(result, measure) && measure !== 'peakMib' ? '*' : '';
  return `${result.isEstimate && measure === 'frozenSeconds' ? '~' : ''}${text(median)}${mark}${spread}`;
}

export function variantCells(result: VariantResult): string[] {
  const [frozen = '', stall = '', ...others] = (Object.keys(MEASURE_TITLES) as Measure[]).map((measure) =>
    cellOf(result, measure),
  );
  return [result.variant, String(result.runs), frozen, stall, String(result.kills ?? 'n/a'), ...others];
}

export function legendOf(results: readonly VariantResult[]): string {
  return [
    'Medians, with the least and the most.',
    results.some((result) => isBound(result, 'seconds')) && '* Some runs were cut short.',
    results.some(({ isEstimate }) => isEstimate) && '~ Estimated from full stall, with no canary.',
  ]
    .filter(Boolean)
    .join(' ');
}

function changeWords(name: Measure, result: VariantResult, first: VariantResult): string {
  const [own, base] = [result[name].median as number, first[name].median as number];
  const [isLess, ratio] = [own < base, Math.max(own, base) / Math.min(own, base)];
  const amount =
    ratio >= LEAST_TIMES
      ? `${Number(ratio.toPrecision(ratio < 3 || ratio >= 10 ? 2 : 1))} times`
      : `${Math.round(100 * Math.abs(own / base - 1))} %`;
  if (name === 'seconds') return isLess ? `took ${amount} less time` : `took ${amount} longer`;
  if (name === 'peakMib') return `peaked ${amount} ${isLess ? 'lower' : 'higher'}`;
  const verb = name === 'frozenSeconds' ? 'froze' : 'stalled';
  if (Math.min(own, base) < NOTHING_SECONDS)
    return `${verb} for ${numberText(own)} s in place of ${numberText(base)} s`;
  return `${verb} ${isBound(isLess ? first : result, name) ? 'at least ' : ''}${amount} ${isLess ? 'less' : 'more'}`;
}

function cutWords({ cutShort, runs, killedRuns }: VariantResult): string[] {
  return Object.entries({ ...cutShort, kill: Math.max(cutShort.kill ?? 0, killedRuns ?? 0) })
    .filter(([, count]) => count > 0)
    .map(([cut, count]) => `${CUT_WORDS[cut as CutShortReason]} in ${count} of ${countOf(runs, 'run')}`);
}

/** The first that differs is told, since a longer job, a freeze and stall mostly go together. */
const TOLD_FIRST: readonly Compared[] = ['seconds', 'frozenSeconds', 'stallSeconds', 'peakMib'];

/** One sentence. Runs that were cut short are named beside whatever is claimed. */
export function verdictOf(results: readonly VariantResult[]): string {
  const [first, ...others] = results as [VariantResult, ...VariantResult[]];
  const isCutAlike = others.every((result) => cutWords(result).join() === cutWords(first).join());
  const ofAll = isCutAlike && cutWords(first).length > 0 ? [`each ${cutWords(first).join(', and ')}`] : [];
  const clauseOf = (result: VariantResult): string[] => {
    const told = TOLD_FIRST.find((name) => result.differs.includes(name)) as Measure | undefined;
    const cuts = isCutAlike ? [] : cutWords(result);
    const parts = [...(told ? [changeWords(told, result, first)] : []), ...cuts];
    if (result.differs.includes('kills') && !result.kills) parts.push('was never killed');
    return parts.length > 0 ? [`${result.variant} ${parts.join(', and ')}`] : [];
  };
  const clauses = [...[...others, first].flatMap(clauseOf), ...ofAll].join('; ');
  if (others.some(({ differs }) => differs.length > 0)) return `Against ${first.variant}: ${clauses}.`;
  const few = results.filter(({ runs }) => runs < LEAST_RUNS).map(({ variant }) => variant);
  const why =
    few.length > 0
      ? `, since that takes ${LEAST_RUNS} runs of each, and ${listOf(few)} ${few.length > 1 ? 'have' : 'has'} fewer`
      : '';
  if (clauses && !isCutAlike) return `${clauses}; otherwise there is no clear difference${why}.`;
  return `There is no clear difference${why}${clauses ? `; ${clauses}` : ''}.`;
}
