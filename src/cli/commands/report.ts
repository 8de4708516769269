import { closeSync, writeFileSync } from 'node:fs';
import { causeText, Failure } from '../../core/errors.js';
import { option, plainText } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import { force, OutputFile } from '../../recording/write/output-file.js';
import { buildReport, REPORT_INPUTS } from '../../report/build-report.js';
import { SKETCHED_INPUTS } from '../../report/chart-series.js';
import { type Command, operandsOf } from '../command.js';
import { DETECTOR_OPTIONS, loadForDetectors } from '../input/detector-input.js';
import { engineOf, type Request, type RunFile, requestOf, STUDY_OPTIONS } from '../input/study-input.js';
import { deskOf, TOOL_OPTIONS } from '../input/tool-input.js';
import { warnOf } from '../output/answer-text.js';
import { note } from '../output/terminal.js';

const outPath = option('out', plainText('FILE'), 'The page to write', 'report.html');

/** `isAsRecorded` models triggers with the privilege that the first run had. Returns the caveats that the page shows. */
export async function writeReport(
  page: OutputFile,
  files: readonly RunFile[],
  request: Request,
  isAsRecorded = false,
): Promise<readonly string[]> {
  const { study, detectors } = await loadForDetectors(files, request, REPORT_INPUTS, SKETCHED_INPUTS);
  const recordedEngine = study.runs[0]?.trace.facts?.isPrivileged ? 'privileged' : 'unprivileged';
  const { text, caveats } = buildReport(
    study,
    detectors,
    isAsRecorded ? recordedEngine : engineOf(request),
    request.plugins,
    await deskOf(study, request.settings),
  );
  const fd = page.create();
  study.readings.forEach(note);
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
  return caveats;
}

export const command: Command = {
  usage: '[options] FILE...',
  description:
    "Write one self-contained HTML page of recordings or logs: the answer, charts, detector lanes, scores, a trigger playground and the daemons' settings.",
  example: 'memory-pressure report examples/*.jsonl.gz -out report.html',
  options: [outPath, force, ...DETECTOR_OPTIONS, ...TOOL_OPTIONS, ...STUDY_OPTIONS],
  async execute(invocation) {
    const request = requestOf(invocation, command);
    const paths = operandsOf(invocation, 'FILE...');
    const page = new OutputFile(outPath.flag, request.settings.get(outPath), request.settings.get(force), paths);
    warnOf(
      await writeReport(
        page,
        paths.map((path) => ({ path })),
        request,
      ),
      false,
    );
    return 0;
  },
};
