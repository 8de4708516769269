import type { Sizes } from '../../accounting/breakdown.js';
import { type Overview, readOverview } from '../../accounting/overview.js';
import { UsageError } from '../../core/errors.js';
import { Settings, switchOption } from '../../core/options.js';
import { GIB, KIB, MIB } from '../../core/units.js';
import { requireLinux } from '../../kernel/proc/system.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { ROOT_OPTIONS, rootsOf } from '../../tracker/run-flags.js';
import { type Command, operandsOf } from '../command.js';
import { freeTable } from '../output/free-table.js';
import { type Cell, csvOf, jsonlOf } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

const UNITS = [
  { unit: switchOption('b', 'Show bytes'), bytes: 1 },
  { unit: switchOption('k', 'Show KiB, which is the default'), bytes: KIB },
  { unit: switchOption('m', 'Show MiB'), bytes: MIB },
  { unit: switchOption('g', 'Show GiB'), bytes: GIB },
];
const percent = switchOption('p', 'Show percentages, with the totals left as sizes');
const extended = switchOption('e', 'Add the extended lists');
const check = switchOption('check', 'Show each accounting identity with its error, and what fills the gap');
const nodes = switchOption('nodes', 'Show memory by NUMA node');

function recordsOf({
  mem,
  avail,
  swap,
  estimates,
  cgroup = {},
  extended = {},
  checks = [],
  nodes = [],
}: Overview): Record<string, Cell>[] {
  const sections: Record<string, Sizes> = {
    ...{ mem, avail, swap, estimates, extended },
    ...Object.fromEntries(nodes.map(({ node, sizes }) => [`node${node}`, sizes])),
    errors: Object.fromEntries(checks.map(({ identity, errorKb }) => [identity, errorKb])),
    cgroup,
  };
  return Object.entries(sections).flatMap(([section, sizes]) =>
    Object.entries(sizes).map(([name, kb]) => ({ section, name, kb })),
  );
}

export const command: Command = {
  usage: '[options]',
  description:
    'Show where memory is, and every estimate of how much is available. Short flags combine. csv and jsonl are always in kB.',
  example: 'memory-pressure free -mep',
  options: [...UNITS.map(({ unit }) => unit), percent, extended, check, nodes, outputFormat, ...ROOT_OPTIONS],
  async execute(invocation) {
    requireLinux('free');
    operandsOf(invocation, 'nothing');
    const settings = new Settings(invocation.texts).validate(command.options);
    const units = UNITS.filter(({ unit }) => settings.get(unit));
    if (units.length > 1)
      throw new UsageError(
        `${units.map(({ unit }) => `-${unit.flag}`).join(' and ')} each choose a unit. Give only one.`,
      );
    const overview = readOverview(rootsOf(settings), {
      extended: settings.get(extended),
      checks: settings.get(check),
      nodes: settings.get(nodes),
    });
    overview.notes.forEach(note);
    const style = { unitBytes: units[0]?.bytes ?? KIB, showsPercent: settings.get(percent) };
    const formats = {
      table: () => freeTable(overview, style),
      csv: () => csvOf(recordsOf(overview)),
      jsonl: () => jsonlOf([overview]),
    };
    await printResult(formats[settings.get(outputFormat)]());
    return 0;
  },
};
