import { closeSync, writeFileSync } from 'node:fs';
import { causeText, Failure } from '../../core/errors.js';
import { option, plainText, Settings } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import { force, OutputFile } from '../../recording/write/output-file.js';
import { buildReport } from '../../report/build-report.js';
import { type Command, operandsOf } from '../command.js';
import {
  DETECTOR_OPTIONS,
  detectorsOf,
  engineOf,
  JUDGING_OPTIONS,
  judgingOf,
  loadTraces,
} from '../input/analysis-input.js';
import { note } from '../output/terminal.js';

const outPath = option('out', plainText('FILE'), 'The page to write', 'report.html');

export function writeReport(page: OutputFile, traces: readonly Trace[], settings: Settings): void {
  const text = buildReport(traces, detectorsOf(settings, traces), judgingOf(settings), engineOf(settings));
  const fd = page.create();
  try {
    writeFileSync(fd, text);
  } catch (error) {
    throw new Failure(
      `the report ${quoted(page.path)} is incomplete (${causeText(error)}). Free some space, and make it again with -force.`,
    );
  } finally {
    closeSync(fd);
  }
  note(`wrote the report ${quoted(page.path)}`);
}

export const command: Command = {
  usage: '[options] FILE...',
  description:
    'Write one self-contained HTML page of recordings or row logs: the answer, charts, detector lanes, scores and a trigger playground.',
  example: 'memory-pressure report examples/*.jsonl.gz -out report.html',
  options: [outPath, force, ...DETECTOR_OPTIONS, ...JUDGING_OPTIONS],
  async execute(invocation) {
    const settings = new Settings(invocation.texts).validate(command.options);
    const paths = operandsOf(invocation, 'FILE...');
    const page = new OutputFile(outPath.flag, settings.get(outPath), settings.get(force), paths);
    writeReport(page, await loadTraces(paths, 'everything', settings), settings);
    return 0;
  },
};
