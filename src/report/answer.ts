// The report's opening, and each run's facts, in plain words.

import { gapsOf } from '../analysis/harm/incidents.js';
import type { Comparison, JudgedRun, Standing } from '../analysis/scoring/comparison.js';
import { describeIncidents } from '../analysis/scoring/narration.js';
import { countOf } from '../core/text.js';
import { formatMib, formatSeconds, KIB } from '../core/units.js';
import type { RunData } from './report-data.js';

const NAMED_AT_MOST = 3;
const ENDINGS = new Map([
  ['limit', 'at its limit'],
  ['duration', 'when its time was up'],
  ['stopped', 'when it was stopped'],
  ['oom-kill', 'in an OOM kill'],
  ['fuse', 'when its fuse blew'],
  ['command-exit', 'with its command'],
  ['killed', 'when its load was killed from outside'],
  ['failed', 'in a failure'],
]);

function listOf(standings: readonly Standing[]): string {
  const names = standings.slice(0, NAMED_AT_MOST).map(({ detector }) => detector);
  if (standings.length > names.length) names.push(`${standings.length - names.length} more`);
  return new Intl.ListFormat('en').format(names);
}

export function headlineOf(runs: readonly JudgedRun[]): string {
  const harmful = runs.filter(({ truth }) => truth.incidents.length > 0);
  const [only] = runs;
  if (only && runs.length === 1) {
    const what = describeIncidents(only.truth.incidents);
    return harmful.length > 0
      ? `${what.charAt(0).toUpperCase()}${what.slice(1)}`
      : `No incident in ${formatSeconds(only.truth.durationMs)}`;
  }
  const killed = harmful.filter(({ truth }) => truth.incidents.some(({ killMs }) => killMs !== undefined)).length;
  if (harmful.length === 0) return `No incident in ${runs.length} runs`;
  return `${harmful.length} of ${runs.length} runs ${killed === harmful.length ? 'came to an OOM kill' : 'had an incident'}`;
}

function describeWarning({ caught, missed, leadSeconds, falseAlarms }: Standing): string {
  const total = (caught ?? 0) + (missed ?? 0);
  const what = total === 1 ? '' : missed === 0 ? ` of all ${total} incidents,` : ` of ${caught} of ${total} incidents,`;
  return `warned${what} ${leadSeconds?.toFixed(1)} s ahead${(caught ?? 0) > 1 ? ' on average' : ''}, with ${falseAlarms ? countOf(falseAlarms, 'false alarm') : 'no false alarm'}`;
}

export function findingsOf({ runs, entries }: Comparison): string[] {
  const scored = entries.map(({ standing }) => standing).filter(({ scoredRuns }) => scoredRuns > 0);
  const noisy = scored.filter(({ falseAlarms }) => falseAlarms);
  const falseLine =
    noisy.length > 0
      ? `${listOf(noisy)} raised false alarms.`
      : `None of the ${scored.length} detectors that could be scored raised a false alarm.`;
  if (runs.every(({ truth }) => truth.incidents.length === 0))
    return ['No OOM kill and no freeze of the canary was seen, so there was nothing to warn of.', falseLine];
  const warned = scored.filter(({ caught }) => caught);
  const silent = scored.filter(({ caught }) => !caught);
  const [best] = warned;
  if (!best) return ['No detector warned in time.', falseLine];
  const earliest = warned.reduce((first, standing) =>
    (standing.leadSeconds ?? 0) > (first.leadSeconds ?? 0) ? standing : first,
  );
  const ours = scored.find(({ detector }) => detector === 'psi_trig-medium');
  return [
    `Best: ${best.detector} ${describeWarning(best)}.`,
    earliest !== best && `Earliest: ${earliest.detector} ${describeWarning(earliest)}.`,
    ours &&
      ours !== best &&
      ours !== earliest &&
      `The medium trigger as armed ${ours.caught ? describeWarning(ours) : 'gave no warning'}.`,
    `${warned.length} of ${scored.length} detectors warned in time${silent.length > 0 ? `; ${listOf(silent)} did not` : ''}.`,
  ].filter((line) => typeof line === 'string');
}

export function factsOf({ trace, truth }: JudgedRun): RunData['facts'] {
  const { facts, series, endReason, timeMs } = trace;
  const mib = (kb: number | null | undefined): string | undefined =>
    typeof kb === 'number' && kb >= 0 ? formatMib(kb * KIB) : undefined;
  const highest = (name: string): number | undefined =>
    series.get(name)?.reduce((peak, value) => Math.max(peak, value || 0), 0);
  const option = (flag: string): string | undefined => facts?.options[flag]?.at(-1);
  const withUnit = (text: string | undefined, unit: string): string | undefined =>
    /^[\d.]+$/.test(text ?? '') ? `${text} ${unit}` : text;
  const swapKb = facts?.machine.swapKb ?? series.get('SwapTotal')?.[0];
  const peakMib = highest('alloctd');
  const pace =
    peakMib === undefined
      ? ''
      : `, ${withUnit(option('blockSize'), 'MiB')} every ${withUnit(option('allocInterval'), 's')}`;
  const gapCount = gapsOf(trace).length;
  const entries: [string, string | undefined | null][] = [
    ['Source', facts ? undefined : 'a log of rows'],
    ['Kernel', facts?.machine.kernel],
    ['Memory', mib(facts?.machine.memoryKb ?? series.get('MemTotal')?.[0])],
    [
      'Swap',
      swapKb === 0 ? 'none' : mib(swapKb) && `${mib(swapKb)} ${facts?.machine.swapKinds.join(' and ') ?? ''}`.trim(),
    ],
    ['Cgroup', facts?.cgroup && `v${facts.cgroup.version}, ${facts.cgroup.isContained ? 'contained' : 'watched'}`],
    ['Scenario', option('scenario')],
    ['Load', facts && (facts.load === null ? 'none (passive)' : `${facts.load}${pace}`)],
    ['Peak allocated', peakMib === undefined ? undefined : mib(peakMib * KIB)],
    [
      'Ended',
      `after ${formatSeconds(truth.durationMs)}, ${ENDINGS.get(endReason ?? '') ?? 'and the file does not say how'}`,
    ],
    ['Frozen', truth.frozenMs === undefined ? undefined : truth.frozenMs ? formatSeconds(truth.frozenMs) : 'never'],
    ['Samples', `${timeMs.length}, ${gapCount > 0 ? countOf(gapCount, 'gap') : 'no gaps'}`],
  ];
  return entries.filter((entry): entry is [string, string] => Boolean(entry[1]));
}
