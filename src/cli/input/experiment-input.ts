// The options of `experiment`, and all that is checked before its first run.

import { ALLOCATOR_OPTIONS } from '../../allocator/options.js';
import { Failure, UsageError } from '../../core/errors.js';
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
import { formatMib, MIB } from '../../core/units.js';
import { probeContainment } from '../../doctor/cgroup-checks.js';
import { checkProtections } from '../../doctor/checks.js';
import { LARGEST_SHARE, readResources } from '../../experiments/calibrate/survey.js';
import type { Load } from '../../experiments/experiment/experiment.js';
import { ExperimentFolder } from '../../experiments/experiment/experiment-folder.js';
import { DEFAULT_CONFIRMING_RUNS } from '../../experiments/experiment/smallest.js';
import { idleWarnings, type Pair, type Variant, variantsOf } from '../../experiments/experiment/variants.js';
import { SCENARIOS } from '../../experiments/scenarios/all-scenarios.js';
import { checksumOf, REPORT_FILE } from '../../experiments/series/series-folder.js';
import { describeMachine } from '../../kernel/proc/machine.js';
import { canaryOutside, fuseMs } from '../../observers/methods/canary.js';
import { memoryMaxBytes, swapMaxBytes, watchedCgroup } from '../../observers/methods/cgroup-usage.js';
import { stallLevels, stallOf, stepMs } from '../../observers/methods/stall.js';
import { force } from '../../recording/write/output-file.js';
import { planRun } from '../../tracker/plan.js';
import {
  durationMs,
  liveSettings,
  printIntervalMs,
  ROOT_OPTIONS,
  RUN_OPTIONS,
  rootsOf,
} from '../../tracker/run-flags.js';
import { scenarioName, scenarioTexts } from '../../tracker/scenario-flags.js';
import { checkFolder } from '../output/settings-folder.js';
import { daemonWarnings, dryRun, yes } from '../series.js';
import { findOption } from './arguments.js';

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

const varied = repeatable(
  'vary',
  pairOf('NAME=A,B'),
  'Try these values of a flag of the run, a vm.* sysctl, lru_gen.enabled, lru_gen.min_ttl_ms, zswap.enabled or thp.enabled',
);
const prepared = repeatable(
  'variant',
  pairOf('NAME=COMMAND'),
  'A variant that this shell command sets up before each of its runs',
);
export const cleanup = option(
  'cleanup',
  plainText('COMMAND'),
  'A shell command to run after each run, also when we are killed',
);
const prepare = option('prepare', plainText('COMMAND'), 'A shell command to run before each run, such as make clean');
export const groups = repeatable(
  'group',
  pairOf('NAME=PATH'),
  'Run nothing, and compare these recordings or logs: a file or a folder',
);
const smallest = option(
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
const repeat = option(
  'repeat',
  { placeholder: 'COUNT', parse: parseRepeat },
  `Runs of each variant. With -smallest, the runs that confirm the limit, by default ${DEFAULT_CONFIRMING_RUNS}`,
  '5',
);
export const outFolder = option('out', plainText('DIR'), 'Keep the recordings and report.html here');
export const experimentFormat = option('format', choice('table', 'jsonl'), 'The format of the result', 'table');

const DEFAULT_FUSE_SECONDS = '30';
const NOT_PASSED: readonly Option[] = [...ROOT_OPTIONS, watchedCgroup, printIntervalMs, stallLevels, stepMs, stallOf];
const PASSED_OPTIONS = RUN_OPTIONS.filter((declared) => !NOT_PASSED.includes(declared));
const VARIABLE_OPTIONS = PASSED_OPTIONS.filter((declared) => declared !== scenarioName);
const SHOWN_OPTIONS: readonly Option[] = [scenarioName, memoryMaxBytes, swapMaxBytes, durationMs, fuseMs];
const GROUP_OPTIONS: readonly Option[] = [groups, outFolder, force, experimentFormat, dryRun, yes];

export const EXPERIMENT_OPTIONS: readonly Option[] = [
  ...[varied, prepared, cleanup, prepare, groups, smallest, slowdown, repeat],
  ...SHOWN_OPTIONS.filter((declared) => declared !== fuseMs),
  {
    ...fuseMs,
    help: `End a run once it has been frozen this long. Without a cgroup's limit, ${DEFAULT_FUSE_SECONDS} s by default`,
  },
  ...[outFolder, dryRun, yes, { ...force, help: 'Start anew, and replace the results in -out' }, experimentFormat],
];
/** Every other flag of a run is passed on. */
export const OTHER_RUN_OPTIONS = PASSED_OPTIONS.filter((declared) => !SHOWN_OPTIONS.includes(declared));

export interface ExperimentPlan {
  readonly load: Load;
  /** For -smallest, one at the ample limit. */
  readonly variants: readonly Variant[];
  readonly repeat: number;
  /** With -smallest: the limit that the search starts from. */
  readonly ampleMib?: number;
  /** The -memoryMax of each variant, where it protects the machine. */
  readonly limitsBytes?: readonly number[];
  /** Where one size is varied. */
  readonly sizes?: { readonly flag: string; readonly mib: readonly number[] };
  readonly folder: ExperimentFolder;
  /** What has to be agreed to. */
  readonly risks: readonly string[];
  readonly warnings: readonly string[];
}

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

function sizesOf(variants: readonly Variant[], settings: Settings): ExperimentPlan['sizes'] {
  const [[name = ''] = [], second] = settings.all(varied);
  const declared = findOption(name, VARIABLE_OPTIONS);
  if (declared?.placeholder !== 'SIZE' || second || settings.isGiven(prepared)) return undefined;
  return { flag: declared.flag, mib: variants.map(({ flags }) => Number(settingsOf(flags).get(declared)) / MIB) };
}

/** A command always gets a cgroup where one can be had, for its own peak, stall and page cache. Its canary stays outside. */
function addedFlags(isCommand: boolean, hasLimit: boolean, canContain: boolean, isSafe: boolean): OptionTexts {
  return {
    canary: ['true'],
    ...(!isSafe && { [fuseMs.flag]: [DEFAULT_FUSE_SECONDS] }),
    ...(isCommand &&
      canContain && { [canaryOutside.flag]: ['true'], ...(!hasLimit && { [memoryMaxBytes.flag]: ['100%'] }) }),
  };
}

export async function planExperiment(
  settings: Settings,
  command: readonly string[] | undefined,
): Promise<ExperimentPlan> {
  const roomBytes = LARGEST_SHARE * readResources().availableBytes;
  const ampleMib = settings.isGiven(smallest)
    ? Math.floor((settings.get(memoryMaxBytes) ?? roomBytes) / MIB)
    : undefined;
  const variants = ampleMib
    ? [limitVariant(ampleMib)]
    : variantsOf(
        settings.all(varied),
        settings.all(prepared),
        (name) => findOption(name, VARIABLE_OPTIONS),
        VARIABLE_OPTIONS.map(({ flag }) => flag),
      );
  const typed = Object.fromEntries(
    VARIABLE_OPTIONS.filter((declared) => settings.isGiven(declared)).map((declared) => [
      declared.flag,
      settings.textsOf(declared),
    ]),
  );
  const limitsBytes = variants.map(({ flags }) => settingsOf({ ...typed, ...flags }).get(memoryMaxBytes) ?? Infinity);
  const [hasLimit, isSafe] = [Math.max(...limitsBytes) < Infinity, Math.max(...limitsBytes) <= roomBytes];
  const scenario = SCENARIOS.find(({ name }) => name === settings.get(scenarioName));
  const isKnown = variants.every((variant) => variant.command === undefined);
  const notes = new Set<string>();
  const check = (flags: OptionTexts): OptionTexts[] =>
    variants.map((variant) => {
      // A variant's command may add the swap that the scenario needs.
      const named = scenario && (isKnown || !scenario.needsSwap) ? { [scenarioName.flag]: [scenario.name] } : undefined;
      const live = liveSettings({ ...named, ...flags, ...variant.flags }).validate(RUN_OPTIONS);
      if (named || !scenario || command) planRun(live, [], command, (text) => notes.add(text));
      return { ...scenarioTexts(live), ...live.texts };
    });
  const resolved = check({ ...addedFlags(false, hasLimit, false, isSafe), ...typed });
  const containment = hasLimit || command ? await probeContainment() : undefined;
  if (hasLimit && containment instanceof Error)
    throw new Failure(`nothing was allocated, because the runs cannot be contained: ${containment.message}`);
  const flags = { ...addedFlags(command !== undefined, hasLimit, typeof containment === 'number', isSafe), ...typed };
  const machine = describeMachine(rootsOf(new Settings({})));
  const maySwap = resolved.some(
    (texts) => ![texts.swapMax, texts.loadSwapMax].some((given) => /^0\D*$/.test(given?.[0] ?? '')),
  );
  const presses = !isSafe && (!command || hasLimit);
  const locking = isSafe ? undefined : checkProtections().find(({ check }) => check === 'memory locking');
  if (presses && !command && locking?.status !== 'ok')
    throw new Failure(
      `nothing was allocated, because a load on the whole machine needs a monitor that is locked in memory, or its fuse may freeze too (${locking?.detail}). Run as root, or add -memoryMax.`,
    );
  const given = [varied, prepared, cleanup, prepare, smallest, slowdown].map((declared) => settings.textsOf(declared));
  const request = [given, typed, scenario?.name, command, command && process.cwd(), machine.kernel];
  const folder = new ExperimentFolder(
    settings.get(outFolder),
    checksumOf(JSON.stringify(request)),
    settings.get(force),
  );
  folder.requireWritable([REPORT_FILE]);
  const changed = Object.keys(variants[0]?.settings ?? {});
  return {
    load: { flags, scenario, command, prepare: settings.get(prepare) },
    variants,
    repeat: ampleMib && !settings.isGiven(repeat) ? DEFAULT_CONFIRMING_RUNS : settings.get(repeat),
    ampleMib,
    limitsBytes: hasLimit ? limitsBytes : undefined,
    sizes: sizesOf(variants, settings),
    folder,
    risks: [
      ...(changed.length > 0 ? [`change ${changed.join(', ')}`] : []),
      ...(isKnown ? [] : ["run the variants' commands"]),
      ...(presses && !command ? ['freeze this machine several times'] : []),
    ],
    warnings: [
      ...idleWarnings(variants, machine, isSafe, maySwap),
      ...(presses && hasLimit
        ? [
            `warning: only ${formatMib(roomBytes)} can be spared, so a larger -memoryMax may press the whole machine. The fuse is on`,
          ]
        : []),
      ...(command && containment instanceof Error
        ? [
            "warning: the command gets no cgroup of its own, so its stall is the machine's, and its peak that of its largest process",
          ]
        : []),
      ...(locking && locking.status !== 'ok'
        ? [
            'warning: the fuse cannot be promised, because the monitor is not locked in memory. Add -memoryMax, or run as root',
          ]
        : []),
      ...(!isKnown && !settings.isGiven(cleanup)
        ? ["warning: without -cleanup, what the last variant's command changed stays so"]
        : []),
      ...(ampleMib && machine.swapKb && maySwap
        ? [
            'warning: the command may use swap, so the limit holds only where it has that. Add -swapMax 0 for a container without it',
          ]
        : []),
      ...(await daemonWarnings('Its kill of a load counts as a kill')),
      ...notes,
    ],
  };
}

export const limitVariant = (limitMib: number): Variant => ({
  name: `${memoryMaxBytes.flag}=${limitMib}M`,
  flags: { [memoryMaxBytes.flag]: [String(limitMib)] },
  settings: {},
});
