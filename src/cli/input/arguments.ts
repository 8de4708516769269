import { Command as Commander, CommanderError, Option as CommanderOption } from 'commander';
import { UsageError } from '../../core/errors.js';
import type { Option, OptionTexts } from '../../core/options.js';
import { quoted, suggest } from '../../core/text.js';

export interface ParsedArguments {
  readonly texts: OptionTexts;
  readonly operands: string[];
  readonly trailing?: string[];
}

const OPTION_WORD = /^--?([a-z][^=]*)(?:=(.*))?$/is;
const plain = (flag: string): string => flag.replaceAll('-', '').toLowerCase();

export function findOption(typedFlag: string, options: readonly Option[]): Option | undefined {
  return options.find(({ flag }) => (flag.length === 1 ? flag === typedFlag : plain(flag) === plain(typedFlag)));
}

/** Rewrites every spelling (`-name value`, `--kebab-case=value`, a bare switch, `-mep`) as `--name=value`. */
function normalise(
  words: readonly string[],
  options: readonly Option[],
  isLenient: boolean,
): { own: string[]; trailing?: string[] } {
  const own: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    if (word === '--') return { own, trailing: words.slice(index + 1) };
    const [, typedFlag, attached] = OPTION_WORD.exec(word) ?? [];
    const declared = typedFlag === undefined ? undefined : findOption(typedFlag, options);
    if (declared) {
      const value = attached ?? (declared.placeholder ? words[++index] : 'true');
      if (
        value === undefined ||
        (attached === undefined && (value === '--' || findOption(OPTION_WORD.exec(value)?.[1] ?? '', options)))
      ) {
        throw new UsageError(`-${declared.flag} needs a value. Write -${declared.flag} ${declared.placeholder}`);
      }
      own.push(`--${declared.flag}=${value}`);
    } else if (/^-[a-z]+$/.test(word) && [...word.slice(1)].every((letter) => findOption(letter, options))) {
      own.push(...[...word.slice(1)].map((letter) => `--${letter}=true`));
    } else if (!word.startsWith('-') || word === '-') {
      own.push(word);
    } else if (!isLenient) {
      const flags = options.filter(({ flag }) => flag.length > 1).map(({ flag }) => `-${flag}`);
      throw new UsageError(
        `unknown option ${quoted(word)}. ${suggest(`-${plain(typedFlag ?? '')}`, flags, 'See --help.')}`,
      );
    }
  }
  return { own };
}

export function createParser(options: readonly Option[]): Commander {
  const parser = new Commander()
    .exitOverride()
    .helpOption(false)
    .allowExcessArguments()
    .configureOutput({ outputError: () => {} });
  for (const { flag, help, repeatable } of options) {
    const collect = (text: string, earlier: string[] = []): string[] => (repeatable ? [...earlier, text] : [text]);
    parser.addOption(new CommanderOption(`--${flag} <value>`, help).argParser(collect));
  }
  return parser;
}

/** `isLenient` passes over unknown options, for a first look that finds the plugins. */
export function parseArguments(
  words: readonly string[],
  options: readonly Option[],
  isLenient = false,
): ParsedArguments {
  const { own, trailing } = normalise(words, options, isLenient);
  try {
    const parser = createParser(options).parse(own, { from: 'user' });
    return { texts: parser.opts(), operands: parser.args, trailing };
  } catch (error) {
    throw error instanceof CommanderError
      ? new UsageError(`${error.message.replace(/^error: /, '')}. See --help.`)
      : error;
  }
}

/** Whether one of these flags stands before any `--`, in any spelling. */
export function hasFlag(words: readonly string[], ...flags: string[]): boolean {
  const own = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  return own.some((word) => flags.some((flag) => word === `-${flag}` || word === `--${flag}`));
}
