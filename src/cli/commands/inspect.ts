import type { PageCounts } from '../../accounting/pagemap-reader.js';
import { inspectProcess, MAPPING_SIZES, type ProcessMemory, type Usage } from '../../accounting/process-memory.js';
import { UsageError } from '../../core/errors.js';
import { Settings, switchOption } from '../../core/options.js';
import { printable, quoted } from '../../core/text.js';
import { requireLinux } from '../../kernel/proc/system.js';
import { outputFormat } from '../../tracker/row-formats.js';
import { ROOT_OPTIONS, rootsOf } from '../../tracker/run-flags.js';
import { type Command, operandsOf } from '../command.js';
import { alignedTable, type Cell, csvOf, jsonlOf, NO_VALUE } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

const wantsPages = switchOption('pages', 'Add the page-level breakdown. Parts of it need root');
const PAGE_KEYS = ['absent', 'present', 'swapped', 'exclusive', 'zero', 'shared', 'active', 'dirty'] as const;

function pairs(
  record: Record<string, number> | null | undefined,
  describe: (key: string, value: number) => string,
): string | null {
  return record
    ? Object.entries(record)
        .map(([key, value]) => describe(key, value))
        .join(' ')
    : null;
}

const nodesText = ({ nodesKb }: Usage): string | null => pairs(nodesKb, (node, kb) => `N${node}=${kb}`);
const sharedByText = ({ sharedBy }: PageCounts): string | null =>
  pairs(sharedBy, (mappers, pages) => `${pages}x${mappers}`);

function section(memory: ProcessMemory, headings: readonly string[], cellsOf: (usage: Usage) => Cell[]): string {
  const texts = (usage: Usage): string[] => cellsOf(usage).map((cell) => String(cell ?? NO_VALUE));
  const rows = memory.mappings.map((mapping) => [
    mapping.address,
    mapping.permissions,
    ...texts(mapping),
    mapping.name || '[anonymous]',
  ]);
  const isNumber = (column: number): boolean => column >= 2 && column <= headings.length;
  return alignedTable(
    [['address', 'mode', ...headings, 'mapping'], ['total', '', ...texts(memory.total)], ...rows],
    isNumber,
  );
}

function tableOf(memory: ProcessMemory): string {
  const sizes = section(memory, [...Object.keys(MAPPING_SIZES), 'nodes'], (usage) => [
    ...Object.values(usage.kb),
    nodesText(usage),
  ]);
  const text = `Process ${memory.pid} (${printable(memory.name ?? 'unnamed')}), in kB\n${sizes}`;
  if (!memory.total.pages) return text;
  const pages = section(memory, [...PAGE_KEYS, 'pages x mappers'], ({ pages }) =>
    pages ? [...PAGE_KEYS.map((key) => pages[key]), sharedByText(pages)] : [],
  );
  return `${text}\nIn pages of ${memory.pageSizeBytes / 1024} kB\n${pages}`;
}

function recordsOf({ total, mappings }: ProcessMemory): Record<string, Cell>[] {
  return [{ ...total, address: 'total', permissions: null, name: null }, ...mappings].map((usage) => ({
    address: usage.address,
    permissions: usage.permissions,
    name: usage.name,
    ...Object.fromEntries(Object.entries(usage.kb).map(([key, kb]) => [`${key}_kb`, kb])),
    nodes_kb: nodesText(usage),
    ...(usage.pages && {
      ...Object.fromEntries(PAGE_KEYS.map((key) => [`${key}_pages`, usage.pages?.[key]])),
      shared_by: sharedByText(usage.pages),
    }),
  }));
}

export const command: Command = {
  usage: '[options] PID',
  description: "Show a process's memory: the totals, and then its mappings by size, with their NUMA nodes.",
  example: 'memory-pressure inspect -pages $$',
  options: [wantsPages, outputFormat, ...ROOT_OPTIONS],
  async execute(invocation) {
    requireLinux('inspect');
    const [pid = ''] = operandsOf(invocation, 'PID');
    if (!/^[1-9]\d{0,9}$/.test(pid))
      throw new UsageError(`${quoted(pid)} is not a process id. Give a number, as ps shows it.`);
    const settings = new Settings(invocation.texts).validate(command.options);
    const memory = inspectProcess(Number(pid), rootsOf(settings), settings.get(wantsPages));
    if (!memory.total.nodesKb) note('nodes has no value: this kernel has no numa_maps');
    if (memory.total.pages?.zero === null)
      note('zero, shared, active, dirty and the mappers need root (CAP_SYS_ADMIN), for kpagecount and kpageflags');
    const formats = {
      table: () => tableOf(memory),
      csv: () => csvOf(recordsOf(memory)),
      jsonl: () => jsonlOf([memory]),
    };
    await printResult(formats[settings.get(outputFormat)]());
    return 0;
  },
};
