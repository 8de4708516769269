// The option tables of docs/commands.md follow from the declared options. npm run docs rewrites them.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { COMMANDS } from '../src/cli/all-commands.js';
import { command as runCommand } from '../src/cli/commands/run.js';
import { groupsOf, optionTerm } from '../src/cli/input/help.js';
import type { Option } from '../src/core/options.js';

export const REFERENCE_PATH = fileURLToPath(new URL('../docs/commands.md', import.meta.url));
const BLOCK = /(<!-- options: (\w+) -->\n).*?(<!-- end -->)/gs;

function tableOf(options: readonly Option[]): string {
  const rows = options.map((option) => {
    const defaultText = option.placeholder && option.default !== undefined ? `\`${option.default}\`` : '';
    const cells = [
      `\`${optionTerm(option)}\``,
      defaultText,
      `${option.help}${option.repeatable ? '. Repeatable' : ''}`,
    ];
    return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  });
  return `| Option | Default | Meaning |\n|---|---|---|\n${rows.join('')}`;
}

export async function updatedReference(): Promise<string> {
  const groups = groupsOf(runCommand, runCommand.options).map(
    ([title, options]) => `### ${title}\n\n${tableOf(options)}`,
  );
  const tables = new Map([['run', groups.join('\n')]]);
  for (const [name, { load }] of Object.entries(COMMANDS)) {
    const { options } = (await load()).command;
    // Those of replay are a run's, so they are only named.
    tables.set(
      name,
      name === 'replay' ? `${options.map(({ flag }) => `\`-${flag}\``).join(', ')}.\n` : tableOf(options),
    );
  }
  return readFileSync(REFERENCE_PATH, 'utf8').replace(BLOCK, (_, start, name, end) => start + tables.get(name) + end);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(REFERENCE_PATH, await updatedReference());
