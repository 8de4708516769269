import {
  DEFAULT_TRIGGERS,
  nearestUnprivileged,
  parseTrigger,
  type Trigger,
  triggerInWords,
} from '../../core/trigger.js';
import { supportsTrigger } from '../dataset/stall-curve.js';
import { armedTriggersOf, describeArming } from '../detectors/armed-triggers.js';
import { triggerDetector } from '../detectors/modelled-trigger.js';
import type { Engine } from '../detectors/ticks.js';
import type { JudgedRun } from '../incidents/truth.js';
import { needsOf, scoreOn } from '../scoring/comparison.js';
import { costOf, type Score } from '../scoring/score.js';
import type { Level } from './choice.js';

/** As a run would arm it. */
export function defaultTrigger(level: Level, engine: Engine): Trigger {
  const typed = parseTrigger(DEFAULT_TRIGGERS[level]);
  return engine === 'privileged' ? typed : nearestUnprivileged(typed);
}

export interface DefaultScore {
  readonly modelled: Score;
  /** What the kernel really delivered, where every run had it armed and that was worse. Otherwise the model's. */
  readonly judged: Score;
  readonly words: string;
}

/** Undefined when a run has no totals, or too few for its window. */
export function scoreDefault(
  level: Level,
  engine: Engine,
  runs: readonly JudgedRun[],
  missWeight: number,
): DefaultScore | undefined {
  const trigger = defaultTrigger(level, engine);
  const traces = runs.map(({ trace }) => trace);
  if (!traces.every((trace) => supportsTrigger(trace, trigger))) return undefined;
  const modelled = scoreOn(triggerDetector(level, { engine, scope: 'run', listened: [trigger] }), runs);
  const armed = armedTriggersOf(traces).find(
    ({ arming, detector }) =>
      describeArming(arming) === describeArming({ trigger, engine }) &&
      traces.every((trace) => needsOf(detector, trace).length === 0),
  );
  const recorded = armed && scoreOn(armed.detector, runs);
  const isWorse = recorded !== undefined && costOf(recorded, missWeight) > costOf(modelled, missWeight);
  return {
    modelled,
    judged: isWorse ? recorded : modelled,
    words: triggerInWords(trigger) + (isWorse ? ', as recorded' : ''),
  };
}
