import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../core/errors.js';
import { type Option, type OptionTexts, switchOption } from '../core/options.js';
import { quoted } from '../core/text.js';
import { listOptional } from '../kernel/proc/files.js';
import type { Inheritance } from '../kernel/proc/inheritance.js';
import type { Observer } from '../observers/framework/observer.js';
import { partsAmong } from '../recording/watch-folder.js';

export const MAIN_PATH = fileURLToPath(new URL('./main.js', import.meta.url));

/** Every command takes it. */
export const verbose = switchOption('verbose', 'Print long lists in full, and all that a run has to say as it starts');

export interface Invocation {
  readonly texts: OptionTexts;
  /** The command's and its plugins'. */
  readonly options: readonly Option[];
  readonly operands: readonly string[];
  /** The words after `--`. */
  readonly trailing?: readonly string[];
  /** For the command in `trailing`. */
  readonly inheritance?: Inheritance;
  readonly plugins: readonly Observer[];
  readonly isVerbose: boolean;
}

export interface Command {
  /** What follows the command's name in the usage line. */
  readonly usage: string;
  readonly description: string;
  readonly example: string | readonly string[];
  readonly options: readonly Option[];
  /** For the help: those options by their purpose. */
  readonly groups?: Readonly<Record<string, readonly Option[]>>;
  /** Taken without complaint, and left out of the help. */
  readonly toleratedOptions?: readonly Option[];
  /** Returns the exit status. */
  execute(invocation: Invocation): Promise<number>;
}

/** The operands of a command that takes nothing, one `PID`, one `FILE` or several (`FILE...`). */
export function operandsOf(
  { operands, trailing = [] }: Invocation,
  expected: 'nothing' | 'PID' | 'FILE' | 'FILE...',
): string[] {
  const words = [...operands, ...trailing];
  const extra = expected === 'FILE...' ? undefined : words[expected === 'nothing' ? 0 : 1];
  if (extra !== undefined) throw new UsageError(`unexpected ${quoted(extra)}. See --help.`);
  if (expected !== 'nothing' && words.length === 0)
    throw new UsageError(`give a ${expected.replace('...', '')}. See --help for an example.`);
  return words;
}

/** Every word that may name a file, apart from those of `output`, and the parts of a watch's folder. No output may replace one. */
export function filesNamedBy({ texts, operands, trailing = [], options }: Invocation, output: Option): string[] {
  const values = options
    .filter(({ flag, placeholder = '' }) => flag !== output.flag && /FILE|PATH/.test(placeholder))
    .flatMap(({ flag }) => texts[flag] ?? []);
  // As in -group NAME=PATH.
  const paths = [...operands, ...trailing, ...values, ...values.map((text) => text.slice(text.indexOf('=') + 1))];
  const partsIn = (path: string): string[] => partsAmong(listOptional(path)).map(({ name }) => join(path, name));
  return [...paths, ...operands.flatMap(partsIn)];
}
