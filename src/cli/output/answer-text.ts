import { fstatSync } from 'node:fs';
import type { Answer } from '../../analysis/tuning/answer.js';
import { attempt } from '../../core/errors.js';
import { printable } from '../../core/text.js';
import { labelledLines } from './table.js';
import { note } from './terminal.js';

/** The first thing that a table shows. */
export function answerText({ headline, setting, details }: Answer<unknown>, caveats: readonly string[]): string {
  const sections = [
    `${printable(headline)}.\n`,
    setting
      ?.split('\n')
      .map((line) => `  ${printable(line)}\n`)
      .join(''),
    labelledLines(details, '  '),
    caveats.map((caveat) => `Note: ${printable(caveat)}\n`).join(''),
  ];
  return sections.filter(Boolean).join('\n');
}

function isStderrAlsoStdout(): boolean {
  const [out, error] = [1, 2].map((fd) => attempt(() => fstatSync(fd)));
  return out !== undefined && out.ino === error?.ino && out.dev === error.dev;
}

/** Caveats also go to stderr, so that they are seen wherever the result goes, unless that would say them twice. */
export function warnOf(caveats: readonly string[], doesResultShowThem: boolean): void {
  if (!(doesResultShowThem && isStderrAlsoStdout())) for (const caveat of caveats) note(`warning: ${caveat}`);
}
