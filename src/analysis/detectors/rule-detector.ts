import type { Rule } from '../../signals/rule-syntax.js';
import { type Detector, levelsOf } from './detector.js';
import { RuleRun } from './rule-run.js';

export function ruleDetector(name: string, rule: Rule, pollMs = 0, approximation?: string): Detector {
  return {
    name,
    definition: pollMs > 0 ? `${rule.text}, every ${pollMs / 1000} s` : rule.text,
    source: 'computed',
    approximation,
    inputs: rule.names,
    phasesIn({ trace, truth }) {
      const untilMs = new RuleRun(rule, trace, 0, 'seen').firstOffMs();
      return [
        levelsOf(new RuleRun(rule, trace, pollMs).alarms(truth.durationMs), { level: 1, untilMs, afterGapMs: 0 }),
      ];
    },
    explain: ({ trace }) => new RuleRun(rule, trace, pollMs).explain(),
  };
}
