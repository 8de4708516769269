// Tunes all that a calibration is asked about, and holds what is advised against its fresh runs.

import { playKiller } from '../../analysis/daemons/kill/kill-search.js';
import type { ToolOptions } from '../../analysis/daemons/tool.js';
import { type ToolDesk, type ToolResult, withAnswer } from '../../analysis/daemons/tool-desk.js';
import type { Dataset } from '../../analysis/dataset/dataset.js';
import { armedTriggersOf } from '../../analysis/detectors/armed-triggers.js';
import type { Detector } from '../../analysis/detectors/detector.js';
import { triggerDetector } from '../../analysis/detectors/modelled-trigger.js';
import { ruleDetector } from '../../analysis/detectors/rule-detector.js';
import type { Engine } from '../../analysis/detectors/ticks.js';
import type { JudgedRun } from '../../analysis/incidents/truth.js';
import { needsOf } from '../../analysis/scoring/comparison.js';
import type { Answer } from '../../analysis/tuning/answer.js';
import {
  afterCheck,
  type Check,
  checkOf,
  outcomeOfKills,
  outcomeOfScore,
  type RunOutcome,
} from '../../analysis/tuning/check.js';
import { type RuleTuning, tuneRule } from '../../analysis/tuning/rule-tuner.js';
import { type Tuning, tuneTriggers } from '../../analysis/tuning/trigger-tuner.js';
import { parseTrigger } from '../../core/trigger.js';
import { parseRule } from '../../signals/rule-syntax.js';

type Judge = (run: JudgedRun) => RunOutcome | undefined;

const by =
  (detector: Detector | undefined): Judge =>
  ({ trace, truth }) =>
    detector && needsOf(detector, trace).length === 0 ? outcomeOfScore(detector.detect(trace, truth).score) : undefined;

export class Advice {
  triggers: Tuning;
  rule: RuleTuning;
  tools: ToolResult[];
  /** By the name that `tune -for` takes, for each answer that had advice. */
  readonly checks: Record<string, Check> = {};

  constructor(
    private readonly dataset: Dataset,
    private readonly engine: Engine,
    desk: ToolDesk,
    toolNames: readonly string[],
    private readonly options: ToolOptions,
  ) {
    this.triggers = tuneTriggers(dataset, engine);
    this.rule = tuneRule(dataset, engine);
    this.tools = toolNames.map((name) => desk.tune(name));
  }

  get answers(): [name: string, answer: Answer<unknown>][] {
    return [
      ['trigger', this.triggers.answer],
      ['rule', this.rule.answer],
      ...this.tools.map(({ name, tuning }): [string, Answer<unknown>] => [name, tuning.answer]),
    ];
  }

  /** The flags that arm the advised triggers. With none, a run arms the default, which a rule's answer may be. */
  get armingWords(): string[] {
    return [...(this.triggers.answer.setting ?? '').matchAll(/(-\w+) "([^"]+)"/g)].map(
      ([, flag, trigger]) => `${flag}=${trigger}`,
    );
  }

  /** A trigger is judged by what the kernel delivered, unless the fresh runs did not have it armed. */
  check(fresh: readonly JudgedRun[], trigger: 'armed' | 'modelled' = 'armed'): void {
    const checked = <Figures>(
      name: string,
      answer: Answer<Figures>,
      predict: Judge,
      observe = predict,
    ): Answer<Figures> => {
      if (answer.setting === null) return answer;
      this.checks[name] = checkOf(this.dataset.runs, fresh, predict, observe);
      return afterCheck(answer, this.checks[name]);
    };
    const modelled = (text: string | null): Judge =>
      by(
        text === null
          ? undefined
          : triggerDetector('advised', { engine: this.engine, scope: 'run', listened: [parseTrigger(text)] }),
      );
    const { triggers, rule } = this;
    const armed = armedTriggersOf(fresh.map(({ trace }) => trace)).find(
      ({ signalName }) => signalName === 'psi_trig-medium',
    );
    const predicted = modelled(triggers.medium.trigger);
    const answer = checked(
      'trigger',
      triggers.answer,
      predicted,
      trigger === 'armed' ? by(armed?.detector) : predicted,
    );
    const withdrawn = answer.verdict !== triggers.answer.verdict && {
      medium: { ...triggers.medium, verdict: answer.verdict },
      critical: { ...triggers.critical, verdict: answer.verdict },
    };
    this.triggers = { ...triggers, ...withdrawn, answer };
    const ofRule =
      rule.answer.verdict === 'use' && rule.bestFit
        ? by(ruleDetector('advised', parseRule(rule.bestFit.rule)))
        : modelled(triggers.defaults.medium.trigger);
    this.rule = { ...rule, answer: checked('rule', rule.answer, ofRule) };
    this.tools = this.tools.map((result) =>
      withAnswer(result, checked<unknown>(result.name, result.tuning.answer, this.#judgeOf(result))),
    );
  }

  #judgeOf(result: ToolResult): Judge {
    const role = result.tuning.answer.verdict === 'use' ? 'bestFit' : 'present';
    if (result.kind === 'killer') {
      const { values } = result.tuning[role] ?? result.tuning.present;
      return (run) => outcomeOfKills(playKiller(result.tool, values, run).score);
    }
    const { tool, tuning } = result;
    return (run) =>
      tool.lackOf(run.trace, this.options)
        ? undefined
        : outcomeOfScore(tool.search([run], this.options).scoreOn(tuning[role]?.values, run));
  }
}
