// Writes a tool's files, and the two scripts that install and undo them. We never run those.
import { mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Install, SettingsFile } from '../../analysis/daemons/tool.js';
import type { ToolResult } from '../../analysis/daemons/tool-tuning.js';
import { attempt, causeText, UsageError } from '../../core/errors.js';
import { countOf, quoted, shellWord } from '../../core/text.js';
import { OutputFile } from '../../recording/write/output-file.js';

const BACKUP = '.before-memory-pressure';
/** Marks a path at which there was no file, so that a second install does not take ours for the original. */
const ABSENT = '.absent-before-memory-pressure';

export interface Written {
  readonly files: readonly string[];
  readonly install: string;
  readonly undo: string;
  readonly remarks: readonly string[];
}

/** Before the work starts. */
export function checkFolder(flag: string, directory: string): void {
  if (attempt(() => statSync(directory).isDirectory()) === false)
    throw new UsageError(`-${flag} ${quoted(directory)} is a file. Give a folder, which need not exist yet.`);
}

function scriptsOf({ files, reload }: Install): { install: string[]; undo: string[] } {
  const placed = files.flatMap(({ name, path }) =>
    path === undefined ? [] : [{ name: shellWord(`./${name}`), path, at: shellWord(path) }],
  );
  return {
    install: [
      'cd "$(dirname "$0")"',
      ...placed.flatMap(({ name, path, at }) => [
        `mkdir -p ${shellWord(dirname(path))}`,
        `[ -e ${at}${BACKUP} ] || [ -e ${at}${ABSENT} ] || if [ -e ${at} ]; then cp -p ${at} ${at}${BACKUP}; else touch ${at}${ABSENT}; fi`,
        `install -m 644 ${name} ${at}`,
      ]),
      ...reload,
    ],
    undo: [
      ...placed.flatMap(({ at }) => [
        `if [ -e ${at}${BACKUP} ]; then mv ${at}${BACKUP} ${at}; fi`,
        `if [ -e ${at}${ABSENT} ]; then rm -f ${at} ${at}${ABSENT}; fi`,
      ]),
      ...reload,
    ],
  };
}

async function textOf({ content }: SettingsFile): Promise<string> {
  if (typeof content === 'string') return content;
  // promtool reads YAML 1.1, in which "no" and "on" are no strings.
  return (await import('yaml')).stringify(content, { lineWidth: 0, aliasDuplicateObjects: false, version: '1.1' });
}

function headingOf({ tool, tuned: { verdict, runs, bestFit } }: ToolResult): string {
  const status = verdict === 'use' ? 'tuned' : 'UNPROVEN, for a trial only; the best fit';
  return `${status} on ${countOf(runs.length, 'run')}, for ${tool.name}: ${bestFit?.words}.`;
}

/** The files of a best fit. All their names are checked before any is written. */
export async function writeSettings(
  { flag, directory, mayReplace }: { flag: string; directory: string; mayReplace: boolean },
  result: ToolResult,
): Promise<Written> {
  const install = result.install();
  const scripts = scriptsOf(install);
  const script = (name: keyof typeof scripts): SettingsFile => ({
    name: `${name}-${result.name}.sh`,
    content: `set -e\n${scripts[name].join('\n')}\n`,
  });
  const [installer, undoer] = [script('install'), script('undo')];
  try {
    mkdirSync(directory, { recursive: true });
  } catch (error) {
    throw new UsageError(
      `-${flag} ${quoted(directory)} cannot be made (${causeText(error)}). Choose a folder that you may write to.`,
    );
  }
  const planned = [...install.files, installer, undoer].map((file) => ({
    file,
    output: new OutputFile(flag, join(directory, file.name), mayReplace),
  }));
  for (const { file, output } of planned) {
    // A file that is made from an installed one may have an earlier heading of ours.
    const text = `# memory-pressure: ${headingOf(result)}\n${(await textOf(file)).replace(/^# memory-pressure: .*\n/, '')}`;
    output.write(text);
  }
  const command = ({ name }: SettingsFile): string =>
    `sudo sh ${shellWord(join(directory, name).replace(/^-/, './-'))}`;
  return {
    files: install.files.map(({ name, path }) => join(directory, name) + (path ? `, for ${path}` : '')),
    install: command(installer),
    undo: command(undoer),
    remarks: install.remarks ?? [],
  };
}
