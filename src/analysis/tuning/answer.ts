// An answer with its evidence. The terminal, the JSON and the page all show this one object.
import { countOf } from '../../core/text.js';
import { formatDuration, HOUR_MS } from '../../core/units.js';
import { describeFigures, describeTime } from '../../report/text/narration.js';
import { calmPeaksOf } from '../dataset/calm-peaks.js';
import { type JudgedRun, type TimeByKind, timeByKind } from '../incidents/truth.js';
import { costOf, figuresOf, type Score, type ScoreFigures } from '../scoring/score.js';
import { highestMean, lowestShare } from './bounds.js';
import { ruleOn, type Trial, type Verdict } from './verdict.js';

export interface Evidence extends TimeByKind, ReturnType<typeof calmPeaksOf> {
  readonly runs: number;
  readonly incidents: number;
  /** What the score cannot rule out, at 95 %. A series of incidents counts as one try. */
  readonly lowestCatchPercent: number | null;
  readonly highestFalseAlarmsPerHour: number | null;
}

export interface Answer<Figures = ScoreFigures> {
  readonly verdict: Verdict;
  readonly headline: string;
  /** What to use, in words, and as it is typed. Both are null unless the verdict is `use` or `keep-default`. */
  readonly rule: string | null;
  readonly setting: string | null;
  /** Of the advice, on runs that it was not tuned on. */
  readonly cost: number | null;
  readonly heldOut: Figures | null;
  readonly ownRuns: Figures | null;
  readonly evidence: Evidence;
  /** All of the above for a reader, in order. */
  readonly details: readonly (readonly [label: string, text: string])[];
}

export interface Candidate {
  readonly words: string;
  readonly setting?: string;
}

export interface Question {
  /** What was searched: "trigger". */
  readonly noun: string;
  readonly bestFit?: Candidate;
  readonly theDefault?: Candidate;
  /** What to try when nothing separates the runs. */
  readonly otherwise: string;
}

export function evidenceOf(
  runs: readonly JudgedRun[],
  score: Pick<Score, 'caught' | 'incidents' | 'falseAlarms' | 'calmMs'> | undefined,
): Evidence {
  const incidents = runs.flatMap(({ truth }) => truth.incidents);
  const tries = incidents.filter(({ follows }) => !follows).length;
  const successes = score && Math.floor((tries * score.caught) / score.incidents);
  return {
    runs: runs.length,
    incidents: incidents.length,
    ...timeByKind(runs.map(({ truth }) => truth)),
    lowestCatchPercent: successes !== undefined && tries > 0 ? Math.round(100 * lowestShare(successes, tries)) : null,
    highestFalseAlarmsPerHour: score?.calmMs
      ? Number(((HOUR_MS * highestMean(score.falseAlarms)) / score.calmMs).toPrecision(2))
      : null,
    ...calmPeaksOf(runs),
  };
}

export function describeBounds(
  { incidents, calmSeconds, lowestCatchPercent, highestFalseAlarmsPerHour }: Evidence,
  mistakes = 'false alarms',
): string {
  const allowed = [
    lowestCatchPercent !== null && `catching as few as ${lowestCatchPercent} % of incidents`,
    highestFalseAlarmsPerHour !== null && `as many as ${highestFalseAlarmsPerHour} ${mistakes} an hour`,
  ].filter(Boolean);
  const basis = `${countOf(incidents, 'incident')} and ${formatDuration(1000 * calmSeconds)} of calm`;
  return allowed.length > 0 ? `${basis}. That still allows ${allowed.join(', and ')} (at 95 %)` : basis;
}

export function describeUntested(
  { calmSeconds, calmMemoryPercent, calmStallPercent }: Evidence,
  ...more: string[]
): string | undefined {
  if (calmSeconds === 0) return 'any harmless work';
  const beyond = [
    calmMemoryPercent !== null && calmMemoryPercent < 100 && `uses more than ${calmMemoryPercent} % of memory`,
    calmStallPercent !== null &&
      calmStallPercent < 100 &&
      (calmStallPercent > 0 ? `stalls more than ${calmStallPercent} %` : 'stalls at all'),
    ...more,
  ].filter(Boolean);
  return beyond.length > 0 ? `harmless work that ${beyond.join(', or ')}` : undefined;
}

export type Details = [label: string, text: string | false | undefined][];

export const filled = (details: Details): Answer['details'] =>
  details.filter((detail): detail is [string, string] => Boolean(detail[1]));

export function answerOf(question: Question, trial: Trial, runs: readonly JudgedRun[], missWeight: number): Answer {
  const { noun, bestFit, theDefault, otherwise } = question;
  const { verdict, next } = ruleOn(trial, runs, missWeight);
  const keepsDefault = verdict === 'keep-default';
  const advice = keepsDefault ? theDefault : verdict === 'use' ? bestFit : undefined;
  // The default was tuned on none of the runs.
  const unseen = keepsDefault ? trial.ofDefault : trial.heldOut;
  const evidence = evidenceOf(runs, unseen ?? trial.ownRuns);
  const describe = (score: Score | undefined): string | undefined => score && describeFigures(figuresOf(score));
  const ofDefault = theDefault && trial.ofDefault && `${theDefault.words}: ${describe(trial.ofDefault)}`;
  const subject = keepsDefault ? 'Best fit, on' : 'On';
  const details: Details = [
    ['Next', verdict === 'nothing-separates' ? otherwise : next],
    ['The default', keepsDefault && describe(trial.ofDefault)],
    ['Best fit', verdict !== 'use' && (bestFit?.words ?? (evidence.incidents > 0 && `none: no ${noun} warns in time`))],
    [
      `${subject} unseen runs`,
      bestFit && (describe(trial.heldOut) ?? 'not known: that takes three runs with an incident'),
    ],
    [`${subject} its own runs`, describe(trial.ownRuns)],
    ['The default', !keepsDefault && ofDefault],
    ['Rests on', describeBounds(evidence)],
    ['Never tested', describeUntested(evidence)],
    ['Time', describeTime(evidence)],
  ];
  const headlines: Record<Verdict, string> = {
    use: `Use it: ${advice?.words}`,
    'keep-default': `Keep the default: ${advice?.words}`,
    'nothing-separates': `Nothing separates these runs: no ${noun} both warns and keeps quiet`,
    'too-little-data': `Too little data to recommend a ${noun}`,
  };
  return {
    verdict,
    headline: headlines[verdict],
    rule: advice?.words ?? null,
    setting: advice?.setting ?? null,
    cost: advice && unseen ? costOf(unseen, missWeight) : null,
    heldOut: trial.heldOut ? figuresOf(trial.heldOut) : null,
    ownRuns: trial.ownRuns ? figuresOf(trial.ownRuns) : null,
    evidence,
    details: filled(details),
  };
}
