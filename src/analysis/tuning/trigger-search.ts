import type { StallKind, Trigger } from '../../core/trigger.js';
import type { StallCurve } from '../dataset/stall-curve.js';
import type { Engine } from '../detectors/ticks.js';
import type { Truth } from '../incidents/truth.js';
import { scoreThresholds } from '../scoring/trigger-scores.js';
import type { ScoreGrid } from './choice.js';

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

/** The score of every candidate in one run. */
export function searchTriggers(
  curve: StallCurve,
  truth: Truth,
  engine: Engine,
  families: readonly Family[],
): ScoreGrid {
  return families.map((family) => scoreThresholds(curve, truth, engine, candidateAt(family, 0), STEPS_PER_FAMILY));
}
