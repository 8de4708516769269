import type { Trigger } from '../../core/trigger.js';
import type { Truth } from '../harm/incidents.js';
import type { StallCurve } from '../model/stall-curve.js';
import { type Engine, eventsOf, tickSequences } from '../model/trigger-model.js';
import { type Alarms, alarmsOfEvents, compareScores, type Score, scoreAlarms } from './score.js';

export interface TriggerOutcome {
  readonly eventsMs: readonly number[];
  readonly alarms: Alarms;
  readonly score: Score;
}

/** Of several phases, the one that counts is the worst: a later run may meet any of them. */
export function worstOf<T extends { readonly score: Score }>(outcomes: readonly T[]): T {
  return outcomes.reduce((worst, outcome) => (compareScores(outcome.score, worst.score) > 0 ? outcome : worst));
}

/** One outcome for each possible phase. `armed` are all the triggers in the group; the events are those of `listened`. */
export function triggerOutcomes(
  curve: StallCurve,
  truth: Truth,
  engine: Engine,
  listened: readonly Trigger[],
  armed = listened,
): TriggerOutcome[] {
  return tickSequences(curve, armed, engine).map((ticks) => {
    const eventsMs = listened.flatMap((trigger) => eventsOf(ticks, trigger)).sort((left, right) => left - right);
    const alarms = alarmsOfEvents(eventsMs);
    return { eventsMs, alarms, score: scoreAlarms(alarms, truth) };
  });
}

/** How one trigger, armed alone, would have done in one run. `compare`, `tune` and the report's playground all agree with this. */
export function scoreTrigger(curve: StallCurve, truth: Truth, engine: Engine, trigger: Trigger): TriggerOutcome {
  return worstOf(triggerOutcomes(curve, truth, engine, [trigger]));
}
