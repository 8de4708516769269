import type { StallKind, Trigger } from '../../core/trigger.js';
import type { Truth } from '../harm/incidents.js';
import type { StallCurve } from '../model/stall-curve.js';
import { type Engine, tickSequences, WindowModel } from '../model/trigger-model.js';
import { EVENT_HOLD_MS, extendAlarms, type Score, scoreAlarms } from '../scoring/score.js';
import { worstOf } from '../scoring/trigger-outcomes.js';

/** A kind and a window. Its candidates are the thresholds from 0.1 % to 100 % of the window. */
export interface Family {
  readonly kind: StallKind;
  readonly windowUs: number;
}

export const STEPS_PER_FAMILY = 1000;

/** The first are preferred when all else is equal. */
const WINDOWS_SECONDS: Record<Engine, number[]> = { privileged: [1, 2, 0.5, 4, 10], unprivileged: [2, 4, 6, 8, 10] };

export function familiesOf(engine: Engine): Family[] {
  return WINDOWS_SECONDS[engine].flatMap((seconds) =>
    (['some', 'full'] as const).map((kind) => ({ kind, windowUs: seconds * 1e6 })),
  );
}

export function candidateAt({ kind, windowUs }: Family, step: number): Trigger {
  return { kind, thresholdUs: ((step + 1) * windowUs) / STEPS_PER_FAMILY, windowUs };
}

function sweep(model: WindowModel, family: Family, truth: Truth): Score[] {
  const scores: Score[] = [];
  const alarms: number[] = [];
  const onEvent = (atMs: number): void => extendAlarms(alarms, atMs, atMs + EVENT_HOLD_MS);
  let score: Score | undefined;
  for (let step = 0; step < STEPS_PER_FAMILY; step++) {
    const { thresholdUs } = candidateAt(family, step);
    if (!score || thresholdUs > model.sameUpToUs) {
      alarms.length = 0;
      model.forEachEvent(thresholdUs, onEvent);
      score = scoreAlarms(alarms, truth);
    }
    scores.push(score);
  }
  return scores;
}

/** The score of every candidate in one run, by family and then by step. */
export function searchRun(curve: StallCurve, truth: Truth, engine: Engine): Score[][] {
  return familiesOf(engine).map((family) => {
    const byPhase = tickSequences(curve, [family], engine).map((ticks) =>
      sweep(new WindowModel(ticks, family.kind, family.windowUs), family, truth),
    );
    if (byPhase.length === 1) return byPhase[0] as Score[];
    return Array.from(
      { length: STEPS_PER_FAMILY },
      (_, step) => worstOf(byPhase.map((scores) => ({ score: scores[step] as Score }))).score,
    );
  });
}
