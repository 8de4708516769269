import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { compareVariants, type VariantRuns } from '../../analysis/scoring/variant-comparison.js';
import { attempt, Failure } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import { listOf, quoted } from '../../core/text.js';
import { Experiment, runName, turnsOf } from '../../experiments/experiment/experiment.js';
import { MachineChanges } from '../../experiments/experiment/machine-changes.js';
import { mostRunsOf, type Smallest, SmallestSearch } from '../../experiments/experiment/smallest.js';
import type { Variant } from '../../experiments/experiment/variants.js';
import { REPORT_FILE } from '../../experiments/series/series-folder.js';
import { childExecutor } from '../../experiments/series/step-runner.js';
import { requireLinux } from '../../kernel/proc/system.js';
import { force, OutputFile } from '../../recording/write/output-file.js';
import { type ExperimentPage, experimentPageOf } from '../../report/experiment-page.js';
import { verdictOf } from '../../report/text/variant-text.js';
import { type Command, filesNamedBy, type Invocation, MAIN_PATH, operandsOf } from '../command.js';
import {
  checkOptions,
  cleanup,
  EXPERIMENT_OPTIONS,
  experimentFormat,
  groups,
  OTHER_RUN_OPTIONS,
  outFolder,
  settingsOf,
  slowdown,
} from '../input/experiment-input.js';
import { type ExperimentPlan, limitVariant, planExperiment } from '../input/experiment-plan.js';
import { loadGroups } from '../input/group-input.js';
import { describeLoad, planText, resultTable, smallestSentences } from '../output/experiment-text.js';
import { describeProblems } from '../output/series-text.js';
import { jsonlOf, wrapped } from '../output/table.js';
import { note, printLines, printResult } from '../output/terminal.js';
import { dryRun, requireYes, TELLING_HOOKS, withProgress, yes } from '../series.js';

type Outcome = Pick<ExperimentPage, 'variants' | 'sizes'> & { readonly smallest?: Smallest };

/** The result is printed first, so that it is not lost if the page cannot be written. */
async function present(
  { variants, sizes, smallest }: Outcome,
  subject: string,
  caveats: readonly string[],
  settings: Settings,
  page?: () => OutputFile,
): Promise<void> {
  const results = compareVariants(variants);
  const sentences = smallest ? smallestSentences(smallest, settings.get(slowdown)) : [verdictOf(results)];
  const words = sentences.map((sentence) => wrapped(sentence)).join('');
  for (const caveat of caveats) note(`warning: ${caveat}`);
  if (settings.get(experimentFormat) === 'table')
    await printResult(smallest ? `${words}\n${resultTable(results)}` : `${resultTable(results)}\n${words}`);
  else await printResult(jsonlOf([...results, ...(smallest ? [smallest] : [])]));
  const [headline = '', ...more] = sentences;
  const file = page?.();
  await file?.write(
    experimentPageOf({ headline, subject: [subject, ...more].join(' '), variants, results, sizes, caveats }),
  );
  if (file) note(`wrote ${quoted(file.path)}`);
}

async function compareGroups(settings: Settings, inputs: readonly string[]): Promise<void> {
  const [out, caveats] = [settings.get(outFolder), new Set<string>()];
  const variants = await loadGroups(settings.all(groups), settings, (text) => caveats.add(text));
  const keepsPage = out !== undefined && !settings.get(dryRun);
  if (keepsPage) attempt(() => mkdirSync(out, { recursive: true }));
  const file = keepsPage
    ? new OutputFile(outFolder.flag, join(out, REPORT_FILE), settings.get(force), inputs)
    : undefined;
  await present({ variants }, 'Runs that were recorded earlier.', [...caveats], settings, file && (() => file));
}

async function search(
  experiment: Experiment,
  { repeat }: ExperimentPlan,
  ampleMib: number,
  settings: Settings,
  signal: AbortSignal,
): Promise<Outcome> {
  const searching: SmallestSearch = new SmallestSearch(
    ampleMib,
    settings.get(slowdown),
    repeat,
    (limitMib, longestSeconds) => {
      const variant = limitVariant(limitMib);
      const flags = { ...variant.flags, ...(longestSeconds && { duration: [longestSeconds.toFixed(1)] }) };
      return experiment.runOne({ ...variant, flags }, searching.probes.length + 1, mostRunsOf(repeat), signal);
    },
  );
  const smallest = await searching.find();
  const mib = [...new Set(searching.probes.map(({ limitMib }) => limitMib))].sort((left, right) => right - left);
  const variants: VariantRuns[] = mib.map((size) => ({
    variant: limitVariant(size).name,
    runs: searching.probes.flatMap(({ limitMib, figures }) => (limitMib === size ? [figures] : [])),
  }));
  return { variants, sizes: { flag: 'memoryMax', mib }, smallest };
}

async function conduct(plan: ExperimentPlan, settings: Settings): Promise<void> {
  const { load, variants, folder, sizes } = plan;
  const changes = new MachineChanges(
    variants.map((variant) => variant.settings),
    settings.get(cleanup),
  );
  const experiment = new Experiment(load, folder, changes, childExecutor(MAIN_PATH), TELLING_HOOKS);
  const outcome = await withProgress(
    'experiment',
    () => experiment.progress,
    async (signal): Promise<Outcome> => {
      try {
        await changes.open();
        folder.open();
        // A command is warmed up where it has the most room, and a scenario is sized for the first variant.
        const roomiest = load.command && plan.limitsBytes ? plan.limitsBytes.indexOf(Math.max(...plan.limitsBytes)) : 0;
        await experiment.warmUp(variants[roomiest] as Variant, signal);
        const { ampleMib } = plan;
        if (ampleMib) return await search(experiment, plan, folder.ampleMib(ampleMib), settings, signal);
        return { variants: await experiment.runAll(variants, plan.repeat, signal), sizes };
      } finally {
        await changes.close();
      }
    },
  );
  if (outcome.variants.every(({ runs }) => runs.length === 0))
    throw new Failure(
      `no run succeeded. Their logs are in ${quoted(folder.directory)}, and "memory-pressure doctor" may tell more.`,
    );
  const page = (): OutputFile =>
    new OutputFile(outFolder.flag, join(folder.directory, REPORT_FILE), folder.mayWrite(REPORT_FILE));
  const isKept = settings.isGiven(outFolder);
  // A page gets shared, so it holds no word of a command.
  const subject = `The load was ${load.command ? 'a command' : describeLoad(load)}.`;
  await present(outcome, subject, describeProblems(experiment.problems), settings, isKept ? page : undefined);
  if (isKept) folder.noteWritten(REPORT_FILE);
  else note('the recordings were not kept. -out DIR keeps them, with a report');
  folder.close();
}

async function execute(invocation: Invocation): Promise<number> {
  operandsOf({ ...invocation, trailing: undefined }, 'nothing');
  const settings = settingsOf(invocation.texts);
  checkOptions(settings, invocation.trailing);
  if (settings.isGiven(groups)) {
    await compareGroups(settings, filesNamedBy(invocation, outFolder));
    return 0;
  }
  requireLinux('An experiment that runs anything');
  const plan = await planExperiment(settings, invocation.trailing);
  const { variants, repeat, folder, risks } = plan;
  const all = plan.ampleMib ? mostRunsOf(repeat) : variants.length * repeat;
  const finished = turnsOf(plan.ampleMib ? 0 : variants.length, repeat).filter(({ index, round }) =>
    folder.isFinished({ name: runName(index, variants[index] as Variant, round), isCheck: false }),
  );
  const [left, isDry] = [all - finished.length, settings.get(dryRun)];
  const text = planText(plan, { all, left }, settings.get(cleanup), isDry ? process.stdout : process.stderr);
  if (!isDry) printLines(text.split('\n'));
  else
    await printResult(settings.get(experimentFormat) === 'table' ? text : jsonlOf([{ variants, runs: left, risks }]));
  plan.warnings.forEach(note);
  if (isDry) return 0;
  if (risks.length > 0 && !settings.get(yes))
    await requireYes(`this would ${listOf(risks, Infinity)}, so it`, `Go on, and ${listOf(risks, Infinity)}?`);
  await conduct(plan, settings);
  return 0;
}

export const command: Command = {
  usage: '[options] [-- COMMAND...]',
  description:
    'Run a scenario or a command several times under each of some settings or limits, and say which does better. Any flag of a run may be given too.',
  example: 'memory-pressure experiment -scenario file-thrash -vary lru_gen.min_ttl_ms=0,1000',
  options: EXPERIMENT_OPTIONS,
  toleratedOptions: OTHER_RUN_OPTIONS,
  execute,
};
