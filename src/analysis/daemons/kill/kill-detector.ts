import { formatSeconds } from '../../../core/units.js';
import { parseRule } from '../../../signals/rule-syntax.js';
import type { Detector } from '../../detectors/detector.js';
import { ruleDetector } from '../../detectors/rule-detector.js';
import { RuleRun } from '../../detectors/rule-run.js';
import { judgeKills } from '../../scoring/kill-score.js';
import { outcomeOf } from '../../scoring/level-scorer.js';
import { leftIn } from '../../scoring/memory-left.js';
import type { KillModel, Values } from './kill-model.js';
import { actionsOf } from './polling.js';
import { readingsOf } from './readings.js';

/** A daemon at these settings. Its alarms come from its polling loops, and its rule explains them. */
export function killDetector<V extends Values>(
  name: string,
  killer: KillModel<V>,
  values: V,
  approximation?: string,
): Detector {
  const rule = parseRule(killer.rule(values));
  return {
    ...ruleDetector(name, rule, 0, approximation),
    detect(trace, truth) {
      const actions = actionsOf(killer.loops(values), readingsOf(trace), truth.durationMs);
      const untilMs = new RuleRun(rule, trace, 0, 'seen').firstOffMs();
      return {
        ...outcomeOf(actions.spans, truth, { level: 1, untilMs, afterGapMs: 0 }),
        kills: judgeKills(actions, truth, leftIn(trace)).score,
        explain() {
          const run = new RuleRun(rule, trace);
          const [[ruleMs], [firstMs]] = [run.alarms(truth.durationMs), actions.spans];
          const late = firstMs === undefined ? 'never sees that' : `acts at ${formatSeconds(firstMs)}`;
          return [
            ...run.explain(),
            ...(ruleMs === undefined || ruleMs === firstMs ? [] : [`  between its sleeps, the daemon ${late}`]),
          ];
        },
      };
    },
  };
}
