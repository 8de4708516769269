import { TOOL_INPUTS, TOOL_NAMES, type ToolResult } from '../../analysis/daemons/tool-desk.js';
import type { Dataset } from '../../analysis/dataset/dataset.js';
import { eventSignals } from '../../analysis/detectors/own-signals.js';
import { compare, type Standing } from '../../analysis/scoring/comparison.js';
import type { Answer } from '../../analysis/tuning/answer.js';
import { RULE_INPUTS } from '../../analysis/tuning/rule-space.js';
import { type RuleTuning, tuneRule } from '../../analysis/tuning/rule-tuner.js';
import { type Tuning, tuneTriggers } from '../../analysis/tuning/trigger-tuner.js';
import { UsageError } from '../../core/errors.js';
import { choice, type Option, option, plainText, type Settings, switchOption } from '../../core/options.js';
import { force } from '../../recording/write/output-file.js';
import { describeMethod } from '../../report/text/narration.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { type Command, operandsOf } from '../command.js';
import {
  DATASET_OPTIONS,
  engineOf,
  loadDataset,
  pluginColumns,
  type Request,
  requestOf,
} from '../input/dataset-input.js';
import { configRoot, configRootOf, deskOf, scrapeSeconds, serviceUnit, TOOL_OPTIONS } from '../input/tool-input.js';
import { answerText, warnOf } from '../output/answer-text.js';
import { checkFolder, type Written, writeSettings } from '../output/settings-folder.js';
import { csvOf, jsonlOf } from '../output/table.js';
import { note, printLines, printResult } from '../output/terminal.js';
import { toolText, writtenText } from '../output/tool-text.js';
import { ruleText, type TuningText, triggerText } from '../output/tuning-text.js';

interface Target {
  readonly inputs: readonly string[];
  tune(
    dataset: Dataset,
    request: Request,
    signals: readonly Standing[],
  ): { tuning: Tuning | RuleTuning; text: TuningText };
}

const TARGETS: Record<string, Target> = {
  trigger: {
    inputs: [],
    tune(dataset, request, signals) {
      const tuning = tuneTriggers(dataset, engineOf(request));
      return { tuning, text: triggerText(tuning, signals) };
    },
  },
  rule: {
    inputs: RULE_INPUTS,
    tune(dataset, request, signals) {
      const tuning = tuneRule(dataset, engineOf(request), pluginColumns(request));
      return { tuning, text: ruleText(tuning, signals) };
    },
  },
};

const tunedFor = option(
  'for',
  { ...choice(...Object.keys(TARGETS), ...TOOL_NAMES), placeholder: 'TARGET' },
  `What to search: trigger; rule, of stall and available memory; or the settings of ${TOOL_NAMES.join(', ')}`,
  'trigger',
);
const outFolder = option(
  'out',
  plainText('DIR'),
  "Write a tool's advised settings here, with scripts to install and undo them",
);
const unproven = switchOption('unproven', 'With -out, write the best fit even where it is not advised, for a trial');

interface Outcome {
  readonly answer: Answer<unknown>;
  readonly caveats: readonly string[];
  readonly text: TuningText;
  readonly record: object;
}

function checkToolOptions(settings: Settings): void {
  const name = settings.get(tunedFor);
  const [isTool, directory] = [TOOL_NAMES.includes(name), settings.get(outFolder)];
  const needs: [Option, boolean, string][] = [
    [outFolder, isTool, "-for with a tool's name"],
    [configRoot, isTool, "-for with a tool's name"],
    [scrapeSeconds, name === 'prometheus', '-for prometheus'],
    [serviceUnit, name === 'systemd-service', '-for systemd-service'],
    [unproven, directory !== undefined, '-out DIR'],
  ];
  for (const [declared, isMet, needed] of needs)
    if (settings.isGiven(declared) && !isMet) throw new UsageError(`-${declared.flag} needs ${needed}. Give both.`);
  configRootOf(settings);
  if (directory !== undefined) checkFolder(outFolder.flag, directory);
}

function tuneOurs(target: Target, dataset: Dataset, request: Request): Outcome {
  const signals = compare(dataset.runs, eventSignals(pluginColumns(request)), dataset.judging.missWeight).map(
    ({ standing }) => standing,
  );
  const { tuning, text } = target.tune(dataset, request, signals);
  const sections = [...text.sections, `${describeMethod(dataset.judging)}\n`];
  return { ...tuning, text: { ...text, sections }, record: { ...tuning, signals } };
}

async function writeIfAdvised(result: ToolResult, settings: Settings): Promise<Written | undefined> {
  const [directory, { answer, bestFit }] = [settings.get(outFolder), result.tuning];
  if (directory === undefined) return undefined;
  if (answer.verdict === 'use' || (bestFit && settings.get(unproven)))
    return writeSettings({ flag: outFolder.flag, directory, mayReplace: settings.get(force) }, result);
  const why = answer.verdict === 'keep-default' ? 'there is nothing to change' : 'no setting is advised';
  note(`-out: nothing is written, since ${why}${bestFit ? '. For a trial, -unproven writes the best fit' : ''}`);
  return undefined;
}

async function tuneTool(dataset: Dataset, { settings }: Request): Promise<Outcome> {
  const result = (await deskOf(dataset, settings)).tune(settings.get(tunedFor));
  const [caveats, text] = [[...dataset.caveats, ...result.tuning.caveats], toolText(result, dataset.judging)];
  const written = await writeIfAdvised(result, settings);
  if (written && settings.get(outputFormat) === 'csv') printLines(writtenText(written).trimEnd().split('\n'));
  return {
    answer: result.tuning.answer,
    caveats,
    text: { ...text, sections: [...text.sections, written ? writtenText(written) : ''] },
    record: { ...result.tuning, caveats, written: written ?? null },
  };
}

export const command: Command = {
  usage: '[options] DIR|FILE...',
  description:
    "Search for the PSI trigger, the rule or the daemon's settings that suit these runs, and say how sure that is. Give it recordings of harmful runs and of harmless ones.",
  example: 'memory-pressure tune examples/*.jsonl.gz -for earlyoom',
  options: [tunedFor, outFolder, unproven, force, ...TOOL_OPTIONS, ...DATASET_OPTIONS, outputFormat],
  async execute(invocation) {
    const request = requestOf(invocation, command);
    checkToolOptions(request.settings);
    const target: Target | undefined = TARGETS[request.settings.get(tunedFor)];
    const files = operandsOf(invocation, 'FILE...').map((path) => ({ path }));
    const dataset = await loadDataset(files, request, target?.inputs ?? TOOL_INPUTS);
    const { answer, caveats, text, record } = target
      ? tuneOurs(target, dataset, request)
      : await tuneTool(dataset, request);
    const format = request.settings.get(outputFormat);
    dataset.readings.forEach(note);
    warnOf(caveats, format === 'table');
    if (format === 'csv') note(answer.headline);
    const formats = {
      table: () => [answerText(answer, caveats), ...text.sections].filter(Boolean).join('\n'),
      csv: () => csvOf(text.records),
      jsonl: () => jsonlOf([record]),
    };
    await printResult(formats[format]());
    return 0;
  },
};
