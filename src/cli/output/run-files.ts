import { openSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { causeText, UsageError } from '../../core/errors.js';
import { type Option, option, plainText, Settings } from '../../core/options.js';
import { openUnnamedFile } from '../../kernel/calls/unnamed-file.js';
import type { Observer } from '../../observers/framework/observer.js';
import { pluginOptionsOf } from '../../observers/framework/plugins.js';
import { force, OutputFile } from '../../recording/write/output-file.js';
import type { SampleSink } from '../../tracker/run-hooks.js';
import { note } from './terminal.js';

const recordPath = option(
  'record',
  plainText('FILE'),
  'Write every raw sample to this file, for replay, compare, tune and report',
);
const reportPath = option('report', plainText('FILE'), 'Write an HTML report when the run has ended');

export const RUN_FILE_OPTIONS: readonly Option[] = [recordPath, reportPath, force];

export interface RunFiles {
  readonly sink?: SampleSink;
  writeReport?(): Promise<void>;
}

/** A report alone is made from a recording with no name, which no kill can leave behind. */
function openScratch(): number {
  try {
    return openUnnamedFile(tmpdir());
  } catch (error) {
    throw new UsageError(
      `-report needs a temporary file in ${tmpdir()} (${causeText(error)}). Set TMPDIR, or add -record FILE.`,
    );
  }
}

/** The files that a run writes. Their names are checked here, before the run starts. */
export async function planRunFiles(settings: Settings, plugins: readonly Observer[]): Promise<RunFiles> {
  const [recordTo, reportTo] = [settings.get(recordPath), settings.get(reportPath)];
  if (recordTo === undefined && reportTo === undefined) return {};
  const recording = recordTo === undefined ? undefined : new OutputFile(recordPath.flag, recordTo, settings.get(force));
  const page =
    reportTo === undefined
      ? undefined
      : new OutputFile(reportPath.flag, reportTo, settings.get(force), recordTo ? [recordTo] : []);
  const { Recorder } = await import('../../recording/write/recorder.js');
  // Through our own descriptor, the report reads what was written even if the name now means another file.
  let ownPath = '';
  const createFile = (): number => {
    const fd = recording?.create() ?? openScratch();
    if (page) ownPath = `/proc/self/fd/${openSync(`/proc/self/fd/${fd}`, 'r')}`;
    return fd;
  };
  const sink = new Recorder(createFile, note);
  if (!page) return { sink };
  return {
    sink,
    async writeReport() {
      const { writeReport } = await import('../commands/report.js');
      await writeReport(
        page,
        [{ path: ownPath, name: recordTo ?? 'this run' }],
        { settings: new Settings(pluginOptionsOf(settings, plugins)), plugins },
        true,
      );
    },
  };
}
