import { type Option, option, plainText, type Settings } from '../core/options.js';
import { force, OutputFile } from '../recording/output-file.js';
import type { SampleSink } from '../tracker/run.js';
import { note } from './terminal.js';

const recordPath = option(
  'record',
  plainText('FILE'),
  'Write every raw sample to this file, for replay, compare, tune and report',
);

export const RUN_FILE_OPTIONS: readonly Option[] = [recordPath, force];

/** The files that a run writes. Their names are checked here, before the run starts. */
export async function planRunFiles(settings: Settings): Promise<{ sink?: SampleSink }> {
  const path = settings.get(recordPath);
  if (path === undefined) return {};
  const recording = new OutputFile(recordPath.flag, path, settings.get(force));
  const { Recorder } = await import('../recording/recorder.js');
  return { sink: new Recorder(() => recording.create(), note) };
}
