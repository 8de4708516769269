// The commands and the code that the README and the docs print, with the output that they show.
import { readdirSync, readFileSync } from 'node:fs';

export interface PrintedCommand {
  readonly page: string;
  readonly command: string;
  readonly shown: string;
}

const PROJECT = new URL('..', import.meta.url);
export const PAGES = [
  'README.md',
  ...readdirSync(new URL('docs', PROJECT)).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

/** Our own notes begin with "memory-pressure:", and so are output. */
const COMMAND_START = String.raw`(?:\$ |(?=memory-pressure |sudo |promtool |for \w+ in ))`;
const LOOP = String.raw`for [^]*?\n {4}done`;
const CONTINUED_LINE = String.raw`(?:.*\\\n)*.*`;
const PRINTED = new RegExp(
  String.raw`^ {4}${COMMAND_START}(${LOOP}|${CONTINUED_LINE})\n((?:\n* {4}(?!${COMMAND_START}).*\n)*)`,
  'gm',
);

export const readPage = (page: string): string => readFileSync(new URL(page, PROJECT), 'utf8');

export const libraryExamples = (): string[] =>
  Array.from(readPage('docs/library.md').matchAll(/^```js\n(.*?)^```/gms), ([, code = '']) => code);

export const isPlugin = (example: string): boolean => example.includes('export default');

/** Without the lines of usage. */
export function printedCommands(): PrintedCommand[] {
  return PAGES.flatMap((page) =>
    Array.from(readPage(page).matchAll(PRINTED), ([, command = '', shown = '']) => ({ page, command, shown })),
  ).filter(({ command }) => !command.includes('[options]'));
}
