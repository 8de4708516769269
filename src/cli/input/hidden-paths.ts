// -noNames: a path tells of its user and their machine, so only a file's own name is left.
import { basename } from 'node:path';
import { switchOption } from '../../core/options.js';
import { quoted, shellWord } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';

export const noNames = switchOption(
  'noNames',
  "Leave out the names of processes and cgroups, and files' folders, so that the result can be shared",
);

/** Any other path in quotes, such as that of a watch's part. A long one is cut short there, within some folder's name. */
const QUOTED_PATH = /"[^"]*\/([^"/]*)"/g;

export class HiddenPaths {
  /** The longest first, since one path may hold another. */
  readonly #names: [path: string, name: string][];

  constructor(paths: readonly string[]) {
    const all = [...new Set(paths)];
    this.#names = all
      .map((path, index): [string, string] => {
        const earlier = all.slice(0, index).filter((other) => basename(other) === basename(path)).length;
        return [path, earlier > 0 ? `${earlier + 1}-${basename(path)}` : basename(path)];
      })
      .filter(([path]) => path.includes('/'))
      .sort(([left], [right]) => right.length - left.length);
  }

  inText(text: string): string {
    const forms = [quoted, shellWord, String];
    return this.#names
      .flatMap(([path, name]) => forms.map((form) => [form(path), form(name)] as const))
      .reduce((hidden, [path, name]) => hidden.replaceAll(path, () => name), text)
      .replace(QUOTED_PATH, (_, name: string) => (name.endsWith('...') ? 'a file' : `"${name}"`));
  }

  inTrace(trace: Trace): Trace {
    const log = trace.log && { ...trace.log, paths: trace.log.paths?.map((path) => this.inText(path)) };
    return { ...trace, name: this.inText(trace.name), log };
  }
}
