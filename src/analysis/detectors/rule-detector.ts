import type { Rule } from '../../signals/rule-syntax.js';
import { outcomeOf } from '../scoring/level-scorer.js';
import type { Detector } from './detector.js';
import { RuleRun } from './rule-run.js';

export function ruleDetector(name: string, rule: Rule, pollMs = 0, approximation?: string): Detector {
  return {
    name,
    definition: pollMs > 0 ? `${rule.text}, every ${pollMs / 1000} s` : rule.text,
    source: 'computed',
    approximation,
    inputs: rule.names,
    detect(trace, truth) {
      const run = new RuleRun(rule, trace, pollMs);
      const untilMs = new RuleRun(rule, trace, 0, 'seen').firstOffMs();
      const outcome = outcomeOf(run.alarms(truth.durationMs), truth, { level: 1, untilMs, afterGapMs: 0 });
      return { ...outcome, explain: () => run.explain() };
    },
  };
}
