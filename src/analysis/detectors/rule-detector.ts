import type { Trace } from '../../core/trace.js';
import type { Rule } from '../../signals/rule-syntax.js';
import { type Input, inputOf } from '../dataset/inputs.js';
import { samplesAfterGaps } from '../incidents/gaps.js';
import { outcomeOf } from '../scoring/level-scorer.js';
import type { Detector } from './detector.js';
import { RuleRun } from './rule-evaluation.js';

export function ruleRunOf(rule: Rule, trace: Trace, view: keyof Input): RuleRun {
  const series = new Map(rule.names.map((name) => [name, (inputOf(trace, name) as Input)[view]]));
  return new RuleRun(rule, { timeMs: trace.timeMs, series, afterGaps: samplesAfterGaps(trace) });
}

export function ruleDetector(name: string, rule: Rule, pollMs = 0, approximation?: string): Detector {
  return {
    name,
    definition: pollMs > 0 ? `${rule.text}, every ${pollMs / 1000} s` : rule.text,
    source: 'computed',
    approximation,
    inputs: rule.names,
    detect(trace, truth) {
      const run = ruleRunOf(rule, trace, 'own');
      const untilMs = ruleRunOf(rule, trace, 'seen').firstOffMs();
      const outcome = outcomeOf(run.alarms(truth.durationMs, pollMs), truth, { level: 1, untilMs, afterGapMs: 0 });
      return { ...outcome, explain: () => run.explain() };
    },
  };
}
