import { errorCode, errorText, Failure, UsageError } from '../core/errors.js';
import { Settings } from '../core/options.js';
import { quoted, setLongLists, suggest } from '../core/text.js';
import { exitProcess } from '../kernel/calls/libc.js';
import { readInheritance } from '../kernel/proc/inheritance.js';
import { loadPlugins, pluginPaths } from '../observers/framework/plugins.js';
import { COMMANDS } from './all-commands.js';
import { verbose } from './command.js';
import { findOption, hasFlag, parseArguments } from './input/arguments.js';
import { printLines, printResult } from './output/terminal.js';

// First of all, while every descriptor is still Node's or our caller's.
const commandStart = process.argv.indexOf('--') + 1;
const inheritance = commandStart > 0 ? readInheritance(process.argv.length - commandStart) : undefined;

async function main(words: string[]): Promise<number> {
  if (words[0] === 'help') return main([...words.slice(1, 2), '--help']);
  const name = words[0] !== undefined && !words[0].startsWith('-') ? words.shift() : undefined;
  if (name !== undefined && !Object.hasOwn(COMMANDS, name)) {
    const otherwise = 'See --help. To run a program as the load, put -- before it.';
    throw new UsageError(`unknown command ${quoted(name)}. ${suggest(name, Object.keys(COMMANDS), otherwise)}`);
  }
  const { command } = await (COMMANDS[name ?? '']?.load() ?? import('./commands/run.js'));

  const takesPlugins = command.options.includes(pluginPaths);
  const plugins = takesPlugins
    ? await loadPlugins(parseArguments(words, command.options, true).texts[pluginPaths.flag] ?? [])
    : [];
  const options = [...command.options];
  for (const added of plugins.flatMap((plugin) => plugin.options ?? [])) {
    if (!/^[a-z][a-zA-Z0-9]+$/.test(added.flag) || findOption(added.flag, options)) {
      throw new UsageError(`a plugin's option ${quoted(String(added.flag))} is taken or not in camelCase. Rename it.`);
    }
    options.push(added);
  }
  // A plugin that has an option of that name keeps it.
  if (!findOption(verbose.flag, options)) options.push(verbose);
  if (hasFlag(words, 'help', 'h')) {
    await printResult((await import('./input/help.js')).helpText(name, command, options));
    return 0;
  }
  const { texts: allTexts, ...rest } = parseArguments(words, [...options, ...(command.toleratedOptions ?? [])]);
  const { [verbose.flag]: _, ...ownTexts } = allTexts;
  const [texts, isVerbose] = options.includes(verbose)
    ? [ownTexts, new Settings(allTexts).get(verbose)]
    : [allTexts, false];
  setLongLists({ isWhole: isVerbose, hint: ` (-${verbose.flag} lists them)` });
  return command.execute({ ...rest, texts, options, inheritance, plugins, isVerbose });
}

function report(error: unknown): number {
  // The reader has all that it wants, as with `| head`.
  if (errorCode(error) === 'EPIPE') return 0;
  printLines([`memory-pressure: ${errorText(error)}`]);
  return error instanceof Failure ? error.exitStatus : 1;
}

// Write errors reach the writer's own callback, and a closed stderr must not end a run.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
const exitStatus = await main(process.argv.slice(2)).catch(report);
// An explicit exit, because a plugin may have left timers behind. stderr gets a moment to be taken first.
setTimeout(() => exitProcess(exitStatus), 1000);
process.stderr.write('', () => exitProcess(exitStatus));
