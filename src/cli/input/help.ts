import type { Option } from '../../core/options.js';
import { COMMANDS } from '../all-commands.js';
import type { Command } from '../command.js';
import { createParser } from './arguments.js';

const SPELLING = `Options may be typed as -name value, -name=value or --name value, in camelCase or kebab-case.
A bare size is MiB (or 512M, 1.5GiB, 80%), and a bare time is seconds (or 100ms, 2m).`;

export function optionTerm({ flag, placeholder }: Option): string {
  return placeholder ? `-${flag} ${placeholder}` : `-${flag}`;
}

function optionHelp({ help, placeholder, repeatable, default: defaultText }: Option): string {
  const remark = placeholder && defaultText !== undefined ? ` (default: ${defaultText})` : '';
  return `${help}${repeatable ? '. Repeatable' : remark}`;
}

/** `name` is undefined for a run, which is the command with no name. */
export function helpText(name: string | undefined, command: Command, options: readonly Option[]): string {
  const declaredAs = (long: string | undefined): Option => options.find(({ flag }) => `--${flag}` === long) as Option;
  const body = createParser(options)
    .name(name ? `memory-pressure ${name}` : 'memory-pressure')
    .usage(command.usage)
    .description(command.description)
    .configureHelp({
      helpWidth: Math.min(120, process.stdout.columns || 120),
      optionTerm: ({ long }) => optionTerm(declaredAs(long)),
      optionDescription: ({ long }) => optionHelp(declaredAs(long)),
    })
    .helpInformation();
  const others = Object.entries(COMMANDS).map(([other, { summary }]) => `  ${other.padEnd(9)}${summary}\n`);
  const commands = name ? '' : `\nOther commands, each with its own --help:\n${others.join('')}`;
  return `${body}${commands}\n${SPELLING}\n\nExample:\n  ${command.example}\n`;
}
