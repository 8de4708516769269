// A modelled trigger is in alarm from each tick at which its stall is over the threshold. Leaving out the kernel's rate limit
// moves no first event, and makes sure that a lower threshold is in alarm whenever a higher one is.
import type { Trigger } from '../../core/trigger.js';
import { CurveCursor, type StallCurve } from '../dataset/stall-curve.js';
import { HeldLevel } from '../detectors/held-level.js';
import { type Engine, type Ticks, tickPeriodMs, tickSequences } from '../detectors/ticks.js';
import { TriggerWindow } from '../detectors/trigger-model.js';
import { extendSpans } from '../incidents/spans.js';
import type { Truth } from '../incidents/truth.js';
import { LevelScorer, type LevelSink, type Onset, type Outcome, outcomeOf } from './level-scorer.js';
import { byWarnings, type Score } from './score.js';

/** How long an event keeps its alarm on: the default of -psiTrigTimeout. */
export const EVENT_HOLD_MS = 5000;
const OPENING_MS = 1000;
/** The kernel lets a window run over, and stall is uneven. */
const OPENING_SLACK = 1.25;

/** Its level is in multiples of the thresholds. */
export function triggerOnset(curve: StallCurve, truth: Truth, engine: Engine, triggers: readonly Trigger[]): Onset {
  const firstMs = curve.timeMs[0] ?? 0;
  const opening = new CurveCursor(curve);
  opening.seek(firstMs + OPENING_MS);
  const isUnseen = truth.periods.some(({ kind, startMs }) => kind === 'gap' && startMs < firstMs + OPENING_MS);
  const levels = triggers.map(({ kind, thresholdUs, windowUs }) =>
    Math.floor((OPENING_SLACK * opening[kind] * windowUs) / 1000 / OPENING_MS / thresholdUs),
  );
  const windowMs = Math.max(...triggers.map(({ windowUs }) => windowUs)) / 1000;
  const fillMs = windowMs + 2 * tickPeriodMs(curve, engine, windowMs);
  return {
    level: isUnseen ? Infinity : Math.max(...levels),
    untilMs: firstMs + fillMs,
    afterGapMs: fillMs + EVENT_HOLD_MS,
  };
}

function passLevels(ticks: Ticks, triggers: readonly Trigger[], stepCount: number, sink: LevelSink): void {
  const held = new HeldLevel(EVENT_HOLD_MS, sink);
  const watched = triggers.map((trigger) => ({ window: new TriggerWindow(trigger), stepUs: trigger.thresholdUs }));
  ticks((atMs, totalsUs, role) => {
    for (const { window, stepUs } of watched)
      held.add(atMs, atMs, Math.min(stepCount, Math.floor(window.growthUs(atMs, totalsUs, role) / stepUs)));
  });
  held.passOn(Infinity);
}

/** A later run may meet any phase of the tick, so the worst warnings count, and the most false alarms. */
export function worstOf(phases: readonly Score[]): Score {
  if (phases.length === 1) return phases[0] as Score;
  return {
    ...(phases.toSorted(byWarnings)[0] as Score),
    falseAlarms: Math.max(...phases.map(({ falseAlarms }) => falseAlarms)),
    alarmMs: Math.max(...phases.map(({ alarmMs }) => alarmMs)),
  };
}

/** The scores of `lowest`, and of each multiple of its threshold up to `stepCount`, each armed alone. */
export function scoreThresholds(
  curve: StallCurve,
  truth: Truth,
  engine: Engine,
  lowest: Trigger,
  stepCount: number,
): Score[] {
  const onset = triggerOnset(curve, truth, engine, [lowest]);
  const byPhase = tickSequences(curve, [lowest], engine).map((ticks) => {
    const scorer = new LevelScorer(truth, stepCount, onset);
    passLevels(ticks, [lowest], stepCount, scorer.add);
    return scorer.scores();
  });
  return Array.from({ length: stepCount }, (_, step) => worstOf(byPhase.map((scores) => scores[step] as Score)));
}

/** Any of `listened` raises the alarm. `armed` are all the triggers in their group. */
export function scoreTriggers(
  curve: StallCurve,
  truth: Truth,
  engine: Engine,
  listened: readonly Trigger[],
  armed = listened,
): Outcome & { readonly luckiest: Score } {
  const onset = triggerOnset(curve, truth, engine, listened);
  const phases = tickSequences(curve, armed, engine).map((ticks) => {
    const alarms: number[] = [];
    passLevels(ticks, listened, 1, (startMs, endMs) => extendSpans(alarms, startMs, endMs));
    return outcomeOf(alarms, truth, onset);
  });
  phases.sort(({ score: left }, { score: right }) => byWarnings(left, right) || right.falseAlarms - left.falseAlarms);
  return {
    ...(phases[0] as Outcome),
    score: worstOf(phases.map(({ score }) => score)),
    luckiest: (phases.at(-1) as Outcome).score,
  };
}
