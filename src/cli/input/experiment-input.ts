// The options of `experiment`, and which of them go together.

import { ALLOCATOR_OPTIONS } from '../../allocator/options.js';
import { UsageError } from '../../core/errors.js';
import {
  choice,
  type Option,
  type OptionTexts,
  option,
  plainText,
  repeatable,
  Settings,
  type ValueType,
} from '../../core/options.js';
import { DEFAULT_CONFIRMING_RUNS } from '../../experiments/experiment/smallest.js';
import type { Pair } from '../../experiments/experiment/variants.js';
import { DEFAULT_FUSE_SECONDS, fuseMs } from '../../observers/methods/canary.js';
import { memoryMaxBytes, swapMaxBytes, watchedCgroup } from '../../observers/methods/cgroup-usage.js';
import { stallLevels, stallOf, stepMs } from '../../observers/methods/stall.js';
import { force } from '../../recording/write/output-file.js';
import { durationMs, liveSettings, printIntervalMs, ROOT_OPTIONS, RUN_OPTIONS } from '../../tracker/run-flags.js';
import { scenarioName } from '../../tracker/scenario-flags.js';
import { checkFolder } from '../output/settings-folder.js';
import { dryRun, yes } from '../series.js';
import { findOption } from './arguments.js';
import { FILE_OPTIONS } from './dataset-input.js';
import { groupOf } from './group-input.js';

function pairOf(placeholder: string): ValueType<Pair> {
  const parse = (text: string): Pair => {
    const [, name, value] = /^\s*([^=]*[^=\s])\s*=(.*\S.*)$/s.exec(text) ?? [];
    if (name === undefined || value === undefined) throw new Error(`write it as ${placeholder}`);
    return [name, value];
  };
  return { placeholder, parse };
}

function parseRepeat(text: string): number {
  if (/^\d{1,4}$/.test(text.trim()) && Number(text) >= 1) return Number(text);
  throw new Error('give a whole number from 1 to 9999');
}

function parseShare(text: string): number {
  const [, percent] = /^\s*(\d{1,4}(?:\.\d*)?)\s*%?\s*$/.exec(text) ?? [];
  if (percent === undefined) throw new Error('give a percentage, such as 10%');
  return Number(percent) / 100;
}

function parseSearched(text: string): string {
  if (findOption(text.replace(/^-+/, ''), [memoryMaxBytes])) return memoryMaxBytes.flag;
  throw new Error('only memoryMax can be searched');
}

export const varied = repeatable(
  'vary',
  pairOf('NAME=A,B'),
  'Try these values of a flag of the run, or of a kernel setting that is safe to try, such as vm.swappiness or lru_gen.min_ttl_ms',
);
export const prepared = repeatable(
  'variant',
  pairOf('NAME=COMMAND'),
  'A variant that this shell command sets up before each of its runs',
);
export const cleanup = option(
  'cleanup',
  plainText('COMMAND'),
  'A shell command to run after each run, also when we are killed',
);
export const prepare = option(
  'prepare',
  plainText('COMMAND'),
  'A shell command to run before each run, such as make clean',
);
export const groups = repeatable(
  'group',
  { placeholder: 'NAME=PATH', parse: (text, context) => groupOf(pairOf('NAME=PATH').parse(text, context)) },
  'Run nothing, and compare these recordings or logs: a file or a folder',
);
export const smallest = option(
  'smallest',
  { placeholder: 'memoryMax', parse: parseSearched },
  'Search for the least limit at which the command succeeds, and is not much slower',
);
export const slowdown = option(
  'slowdown',
  { placeholder: 'PERCENT', parse: parseShare },
  'With -smallest: how much slower the command may be',
  '10%',
);
export const repeat = option(
  'repeat',
  { placeholder: 'COUNT', parse: parseRepeat },
  `Runs of each variant. With -smallest, the runs that confirm the limit, by default ${DEFAULT_CONFIRMING_RUNS}`,
  '5',
);
export const outFolder = option('out', plainText('DIR'), 'Keep the recordings and report.html here');
export const experimentFormat = option('format', choice('table', 'jsonl'), 'The format of the result', 'table');

const NOT_PASSED: readonly Option[] = [...ROOT_OPTIONS, watchedCgroup, printIntervalMs, stallLevels, stepMs, stallOf];
const PASSED_OPTIONS = RUN_OPTIONS.filter((declared) => !NOT_PASSED.includes(declared));
export const VARIABLE_OPTIONS = PASSED_OPTIONS.filter((declared) => declared !== scenarioName);
const SHOWN_OPTIONS: readonly Option[] = [scenarioName, memoryMaxBytes, swapMaxBytes, durationMs, fuseMs];
const GROUP_OPTIONS: readonly Option[] = [groups, ...FILE_OPTIONS, outFolder, force, experimentFormat, dryRun, yes];

export const EXPERIMENT_OPTIONS: readonly Option[] = [
  ...[varied, prepared, cleanup, prepare, groups, smallest, slowdown, repeat],
  ...SHOWN_OPTIONS.filter((declared) => declared !== fuseMs),
  {
    ...fuseMs,
    help: `End a run once it has been frozen this long. Without a cgroup's limit, ${DEFAULT_FUSE_SECONDS} s by default`,
  },
  ...[outFolder, dryRun, yes, { ...force, help: 'Start again, and replace the results in -out' }, experimentFormat],
  ...FILE_OPTIONS,
];
/** Every other flag of a run is passed on. */
export const OTHER_RUN_OPTIONS = PASSED_OPTIONS.filter((declared) => !SHOWN_OPTIONS.includes(declared));

export const settingsOf = (texts: OptionTexts): Settings =>
  new Settings(texts, () => liveSettings({}).reachBytes()).validate([...EXPERIMENT_OPTIONS, ...OTHER_RUN_OPTIONS]);

export function checkOptions(settings: Settings, command: readonly string[] | undefined): void {
  const refuse = (isWrong: unknown, text: string): void => {
    if (isWrong) throw new UsageError(text);
  };
  const out = settings.get(outFolder);
  if (out !== undefined) checkFolder(outFolder.flag, out);
  if (settings.isGiven(groups)) {
    const other = Object.keys(settings.texts).find((flag) => !GROUP_OPTIONS.some((declared) => declared.flag === flag));
    refuse(
      other || command,
      `-group compares files and runs nothing, so ${other ? `-${other}` : 'a command'} has no use. Leave one of them out.`,
    );
    refuse(
      new Set(settings.all(groups).map(([name]) => name)).size < 2,
      '-group needs two groups. Give -group NAME=PATH for each.',
    );
    return;
  }
  const ofFiles = FILE_OPTIONS.find((declared) => settings.isGiven(declared));
  refuse(ofFiles, `-${ofFiles?.flag} is for the files of -group. Give that, or leave it out.`);
  const [isSearch, isVaried] = [settings.isGiven(smallest), settings.isGiven(varied) || settings.isGiven(prepared)];
  const hasLoad = [scenarioName, ...ALLOCATOR_OPTIONS].some(
    (declared) => settings.isGiven(declared) || settings.all(varied).some(([name]) => findOption(name, [declared])),
  );
  refuse(
    !isSearch && !isVaried,
    'say what to compare, with -vary, -variant, -group or -smallest. See --help for an example.',
  );
  refuse(isSearch && isVaried, '-smallest searches one limit, so it takes no -vary or -variant. Run it once for each.');
  refuse(!isSearch && settings.isGiven(slowdown), '-slowdown needs -smallest. Give both.');
  refuse(command && !command[0], 'no command follows "--". Give one, such as: -- make -j8');
  refuse(isSearch && !command, '-smallest needs a command. Give one at the end, such as: -- make -j8');
  refuse(!command && !hasLoad, 'say what to run: -scenario NAME, or a command after "--".');
  refuse(
    !settings.isGiven(varied) && settings.all(prepared).length === 1,
    '-variant needs a second one to compare with. Give another, such as -variant usual=true.',
  );
}
