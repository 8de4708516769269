import type { Study } from '../../analysis/checks/study.js';
import { eventSignals } from '../../analysis/detectors/own-signals.js';
import { compare, type Standing } from '../../analysis/scoring/comparison.js';
import { describeMethod } from '../../analysis/scoring/narration.js';
import { RULE_INPUTS } from '../../analysis/tuning/rule-space.js';
import { type RuleTuning, tuneRule } from '../../analysis/tuning/rule-tuner.js';
import { type Tuning, tuneTriggers } from '../../analysis/tuning/trigger-tuner.js';
import { choice, option } from '../../core/options.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { type Command, operandsOf } from '../command.js';
import { engineOf, loadStudy, pluginColumns, type Request, requestOf, STUDY_OPTIONS } from '../input/study-input.js';
import { answerText, warnOf } from '../output/answer-text.js';
import { csvOf, jsonlOf } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';
import { ruleText, type TuningText, triggerText } from '../output/tuning-text.js';

interface Target {
  readonly inputs: readonly string[];
  tune(study: Study, request: Request, signals: readonly Standing[]): { tuning: Tuning | RuleTuning; text: TuningText };
}

const TARGETS = {
  trigger: {
    inputs: [],
    tune(study, request, signals) {
      const tuning = tuneTriggers(study, engineOf(request));
      return { tuning, text: triggerText(tuning, signals) };
    },
  },
  rule: {
    inputs: RULE_INPUTS,
    tune(study, request, signals) {
      const tuning = tuneRule(study, engineOf(request), pluginColumns(request));
      return { tuning, text: ruleText(tuning, signals) };
    },
  },
} satisfies Record<string, Target>;

const tunedFor = option(
  'for',
  choice(...(Object.keys(TARGETS) as (keyof typeof TARGETS)[])),
  'What to search: PSI triggers, or a rule of stall and available memory with a hold time',
  'trigger',
);

export const command: Command = {
  usage: '[options] FILE...',
  description:
    'Search for the PSI trigger or the rule that suits these runs, and say how sure that is. Give it recordings of harmful runs and of harmless ones.',
  example: 'memory-pressure tune examples/*.jsonl.gz -for rule',
  options: [tunedFor, ...STUDY_OPTIONS, outputFormat],
  async execute(invocation) {
    const request = requestOf(invocation, command);
    const target: Target = TARGETS[request.settings.get(tunedFor)];
    const files = operandsOf(invocation, 'FILE...').map((path) => ({ path }));
    const study = await loadStudy(files, request, target.inputs);
    const signals = compare(study.runs, eventSignals(pluginColumns(request)), study.judging.missWeight).map(
      ({ standing }) => standing,
    );
    const { tuning, text } = target.tune(study, request, signals);
    const format = request.settings.get(outputFormat);
    study.readings.forEach(note);
    warnOf(tuning.caveats, format === 'table');
    if (format === 'csv') note(tuning.answer.headline);
    const sections = [
      answerText(tuning.answer, tuning.caveats),
      ...text.sections,
      `${describeMethod(study.judging)}\n`,
    ];
    const formats = {
      table: () => sections.filter(Boolean).join('\n'),
      csv: () => csvOf(text.records),
      jsonl: () => jsonlOf([{ ...tuning, signals }]),
    };
    await printResult(formats[format]());
    return 0;
  },
};
