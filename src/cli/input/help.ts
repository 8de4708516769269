import { Help } from 'commander';
import type { Option } from '../../core/options.js';
import { COMMANDS } from '../all-commands.js';
import type { Command } from '../command.js';

const SPELLING = `Options may be typed as -name value, -name=value or --name value, in camelCase or kebab-case.
A bare size is MiB (or 512M, 1.5GiB, 80%), and a bare time is seconds (or 100ms, 2m).`;
/** A longer term gets a line of its own. */
const MOST_TERM_WIDTH = 28;

type Item = readonly [term: string, text: string];

export function optionTerm({ flag, placeholder }: Option): string {
  return placeholder ? `-${flag} ${placeholder}` : `-${flag}`;
}

function optionHelp({ help, placeholder, repeatable, default: defaultText }: Option): string {
  const remark = placeholder && defaultText !== undefined ? ` (default: ${defaultText})` : '';
  return `${help}${repeatable ? '. Repeatable' : remark}`;
}

/** By title. Those in no group of the command's come last. */
export function groupsOf({ groups = {} }: Command, options: readonly Option[]): [string, readonly Option[]][] {
  const grouped = Object.values(groups).flat();
  const rest = options.filter((declared) => !grouped.includes(declared));
  const all = { ...groups, [grouped.length > 0 ? 'Other options' : 'Options']: rest };
  return Object.entries(all).filter(([, members]) => members.length > 0);
}

/** `name` is undefined for a run, which is the command with no name. */
export function helpText(name: string | undefined, command: Command, options: readonly Option[]): string {
  const help = Object.assign(new Help(), { helpWidth: Math.min(120, process.stdout.columns || 120) });
  const list = (title: string, items: readonly Item[], width: number): string => {
    const lines = items.map(([term, text]) =>
      term.length > width
        ? `  ${term}\n${help.formatItem('', width, text, help)}`
        : help.formatItem(term, width, text, help),
    );
    return [`${title}:`, ...lines].join('\n');
  };
  const widthOf = (terms: readonly string[]): number =>
    Math.min(MOST_TERM_WIDTH, Math.max(...terms.map(({ length }) => length)));
  const itemOf = (declared: Option): Item => [optionTerm(declared), optionHelp(declared)];
  const commands = Object.entries(COMMANDS).map(([other, { summary }]): Item => [other, summary]);
  const examples = [command.example].flat();
  const parts = [
    `Usage: ${['memory-pressure', name, command.usage].filter(Boolean).join(' ')}`,
    help.boxWrap(command.description, help.helpWidth),
    [examples.length > 1 ? 'Examples:' : 'Example:', ...examples].join('\n  '),
    !name && list('Other commands, each with its own --help', commands, widthOf(Object.keys(COMMANDS))),
    ...groupsOf(command, options).map(([title, members]) =>
      list(title, members.map(itemOf), widthOf(options.map(optionTerm))),
    ),
    SPELLING,
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n`;
}
