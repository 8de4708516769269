import { openSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { causeText, UsageError } from '../../core/errors.js';
import { type Option, option, plainText, Settings } from '../../core/options.js';
import { MIB } from '../../core/units.js';
import { openUnnamedFile } from '../../kernel/calls/unnamed-file.js';
import type { Observer } from '../../observers/framework/observer.js';
import { pluginOptionsOf } from '../../observers/framework/plugins.js';
import { force, OutputFile } from '../../recording/write/output-file.js';
import { Recorder } from '../../recording/write/recorder.js';
import type { RunResult, SampleSink } from '../../tracker/run-hooks.js';
import { note } from './terminal.js';

const recordPath = option(
  'record',
  plainText('FILE'),
  'Write every raw sample to this file, for replay, compare, tune and report',
);
const reportPath = option('report', plainText('FILE'), 'Write an HTML report when the run has ended');

const summaryPath = option(
  'summary',
  plainText('FILE'),
  "Write the run's time, peak, stall, freezes, kills, other victims and steps as JSON",
);

export const RUN_FILE_OPTIONS: readonly Option[] = [recordPath, reportPath, summaryPath, force];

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

/** Gives what writes the file of `-summary`. Its name is checked now. */
export function planSummary(settings: Settings): (result: RunResult) => void {
  const path = settings.get(summaryPath);
  if (path === undefined) return () => {};
  const file = new OutputFile(summaryPath.flag, path, settings.get(force), [
    ...settings.all(recordPath),
    ...settings.all(reportPath),
  ]);
  const inUnits = (value: number | undefined, unit: number): number | null =>
    value === undefined ? null : Number((value / unit).toFixed(3));
  return ({
    reason,
    exitStatus,
    durationMs,
    peakUsedBytes,
    peakBytes,
    stallMs,
    frozenMs,
    kills = null,
    othersKilled,
    steps,
  }) => {
    const [seconds, stallSeconds, frozenSeconds] = [durationMs, stallMs, frozenMs].map((ms) => inUnits(ms, 1000));
    const peakMib = inUnits(peakUsedBytes ?? peakBytes, MIB);
    file.write(
      `${JSON.stringify({ reason, exitStatus, seconds, peakMib, stallSeconds, frozenSeconds, kills, othersKilled, steps })}\n`,
    );
  };
}

/** The files that a run writes. Their names are checked here, before the run starts. */
export function planRunFiles(settings: Settings, plugins: readonly Observer[]): RunFiles {
  const [recordTo, reportTo] = [settings.get(recordPath), settings.get(reportPath)];
  if (recordTo === undefined && reportTo === undefined) return {};
  const recording = recordTo === undefined ? undefined : new OutputFile(recordPath.flag, recordTo, settings.get(force));
  const page =
    reportTo === undefined
      ? undefined
      : new OutputFile(reportPath.flag, reportTo, settings.get(force), recordTo ? [recordTo] : []);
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
