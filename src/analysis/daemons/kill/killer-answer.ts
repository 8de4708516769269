// How far a killer's best fit can be trusted. One wrong kill on a run that it has not seen is enough to withhold it.

import { describeTime } from '../../../report/text/narration.js';
import { highestInCalm } from '../../dataset/calm-peaks.js';
import { inputOf } from '../../dataset/inputs.js';
import { type JudgedRun, timeByKind } from '../../incidents/truth.js';
import { describeKills, type KillFigures, type KillScore, killFiguresOf } from '../../scoring/kill-score.js';
import {
  type Answer,
  type Details,
  describeBounds,
  describeUntested,
  evidenceOf,
  filled,
} from '../../tuning/answer.js';
import { type Ruling, type Verdict, whatIsLacking } from '../../tuning/verdict.js';

export interface KillTrial {
  readonly unprotected: KillScore;
  readonly present: KillScore;
  /** Of the best fit. Absent when no setting is safe. */
  readonly ownRuns?: KillScore;
  readonly heldOut?: KillScore;
}

export interface KillQuestion {
  readonly tool: string;
  /** "the default" or "the present settings". */
  readonly presentName: string;
  readonly present: { readonly words: string; readonly setting: string };
  readonly bestFit?: { readonly words: string; readonly setting: string };
  /** Why no run can speak for it. */
  readonly obstacle?: string;
}

/** A gain below both of these is chance. */
const LEAST_GAIN = { ms: 1000, share: 0.1 };
/** Settings that leave no more than this share of the freezes are good enough to keep. */
const FINE_SHARE = 1 / 3;
/** Harmless work that stays below this has not shown where a kill is needless. */
const LEAST_CALM_MEMORY_PERCENT = 80;

export const freezesLess = (score: KillScore, than: KillScore): boolean =>
  than.frozenMs - score.frozenMs >= Math.max(LEAST_GAIN.ms, LEAST_GAIN.share * than.frozenMs);

function beatsPresent(score: KillScore | undefined, { present, unprotected }: KillTrial): boolean {
  if (!score || score.wrongKills > 0) return false;
  if (present.wrongKills === 0) return freezesLess(score, present);
  return freezesLess(score, unprotected) || (unprotected.frozenMs < LEAST_GAIN.ms && score.stopped > 0);
}

function ruleOnKills(trial: KillTrial, runs: readonly JudgedRun[], calmMemoryPercent: number | null): Ruling {
  const tooLittle = (next: string): Ruling => ({ verdict: 'too-little-data', next });
  const { present, unprotected } = trial;
  const lack = whatIsLacking(runs);
  if (lack) return tooLittle(lack);
  if (whatIsLacking(runs.filter(({ truth }) => truth.freezes)))
    return tooLittle(
      'Record with -canary: a daemon is judged by the freezes that it ends, and too few of these runs had one.',
    );
  const fits = beatsPresent(trial.ownRuns, trial);
  if (fits && beatsPresent(trial.heldOut, trial)) {
    if ((calmMemoryPercent ?? 0) >= LEAST_CALM_MEMORY_PERCENT) return { verdict: 'use' };
    return tooLittle(
      'Record harmless work that fills memory (-scenario full-idle and cold-swap): no run shows where a kill would be needless.',
    );
  }
  const isFine = present.frozenMs <= Math.max(LEAST_GAIN.ms, FINE_SHARE * unprotected.frozenMs);
  if (present.wrongKills === 0 && isFine) {
    if (present.cutShort === 0) return { verdict: 'keep-default' };
    return tooLittle(
      'Record with a longer -fuse, and with no daemon running: some runs were ended before it would have acted.',
    );
  }
  if (!fits) return { verdict: 'nothing-separates' };
  return tooLittle(
    (trial.heldOut?.wrongKills ?? 0) > 0
      ? 'Record each harmless run again at another size or rate: tuned without one of them, the daemon kills in it.'
      : 'Record more runs that freeze: the best fit gains nothing on runs that it has not seen.',
  );
}

function describeCalmSwap(runs: readonly JudgedRun[]): string[] {
  const percent = highestInCalm(runs, ({ trace }) => {
    const totalKb = trace.series.get('SwapTotal');
    return (
      totalKb && inputOf(trace, 'SwapFree')?.seen.map((kb, index) => 100 - (100 * kb) / (totalKb[index] as number))
    );
  });
  return percent === null || percent >= 100
    ? []
    : [percent > 0 ? `fills more than ${percent} % of swap` : 'swaps at all'];
}

export function killerAnswer(
  question: KillQuestion,
  trial: KillTrial,
  runs: readonly JudgedRun[],
): Answer<KillFigures> {
  const { tool, presentName, present, bestFit, obstacle } = question;
  const calmMs = 1000 * timeByKind(runs.map(({ truth }) => truth)).calmSeconds;
  const evidenceFor = (score: KillScore | undefined): Answer['evidence'] =>
    evidenceOf(runs, score && { ...score, caught: score.stopped, falseAlarms: score.wrongKills, calmMs });
  const ofFit = evidenceFor(trial.heldOut ?? trial.ownRuns);
  const { verdict, next }: Ruling = obstacle
    ? { verdict: 'too-little-data', next: obstacle }
    : ruleOnKills(trial, runs, ofFit.calmMemoryPercent);
  const keeps = verdict === 'keep-default';
  const advice = keeps ? present : verdict === 'use' ? bestFit : undefined;
  // The present settings were tuned on none of the runs.
  const evidence = keeps ? evidenceFor(trial.present) : ofFit;
  const describe = (score: KillScore | undefined): string | undefined => score && describeKills(killFiguresOf(score));
  const subject = keeps ? 'Best fit, on' : 'On';
  const details: Details = [
    [
      'Best fit',
      verdict !== 'use' &&
        (bestFit?.words ?? 'none: every setting that acts in time is at most a step from a wrong kill'),
    ],
    [
      `${subject} unseen runs`,
      bestFit && (describe(trial.heldOut) ?? 'not known: that takes three runs with an incident'),
    ],
    [`${subject} its own runs`, describe(trial.ownRuns)],
    [presentName.replace('the', 'The'), `${keeps ? '' : `${present.words}: `}${describe(trial.present)}`],
    ['With no daemon', trial.unprotected.incidents > 0 && describe(trial.unprotected)?.split('; ')[1]],
    ['Rests on', describeBounds(evidence, 'wrong kills')],
    ['Never tested', describeUntested(evidence, ...describeCalmSwap(runs))],
    ['Time', describeTime(evidence)],
  ];
  const headlines: Record<Verdict, string> = {
    use: `Use it: ${tool} should act on ${advice?.words}`,
    'keep-default': `Keep ${presentName}: ${tool} acts on ${advice?.words}`,
    'nothing-separates': `Nothing separates these runs: no setting of ${tool} ends more freezes without a wrong kill`,
    'too-little-data': `Too little data to recommend settings for ${tool}`,
  };
  return {
    verdict,
    headline: headlines[verdict],
    rule: advice?.words ?? null,
    setting: advice?.setting ?? null,
    cost: null,
    heldOut: trial.heldOut ? killFiguresOf(trial.heldOut) : null,
    ownRuns: trial.ownRuns ? killFiguresOf(trial.ownRuns) : null,
    evidence,
    details: filled([['Next', next], ...(runs.length > 0 ? details : [])]),
  };
}
