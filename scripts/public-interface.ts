// What programs can rely on, found by asking a build. Run as a script, it prints that of the build in a folder.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { examplePaths } from './long-recording.js';

type Library = typeof import('../src/index.js');

const FIXTURES = fileURLToPath(new URL('../test/fixtures', import.meta.url));
const SAVED_TREE = ['-procRoot', `${FIXTURES}/proc`, '-sysRoot', `${FIXTURES}/proc`, '-pageSize', '4096'];
/** Their keys are data, such as a NUMA node's number, and differ between machines. */
const KEYED_BY_DATA = ['nodesKb', 'sharedBy', 'gapKb', 'reasons'];

function fieldPaths(value: unknown, prefix: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => fieldPaths(item, `${prefix}[]`));
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) => [
    `${prefix}.${key}`,
    ...(KEYED_BY_DATA.includes(key) ? [] : fieldPaths(inner, `${prefix}.${key}`)),
  ]);
}

function fieldsOfLines(text: string): string[] {
  const records = text.split('\n').flatMap((line) => (line ? [JSON.parse(line) as { type?: string }] : []));
  return [...new Set(records.flatMap((record) => fieldPaths(record, record.type ?? '')))];
}

function flagsOfHelp(help: string): string[] {
  return help.split(/\n(?= {2}-[a-z])/).flatMap((entry) => {
    const term = /^ {2}(-\w+(?: \S+)?)/.exec(entry)?.[1];
    const defaultText = /\(default: (.*?)\)/.exec(entry.replace(/\s+/g, ' '))?.[1];
    return term ? [defaultText === undefined ? term : `${term} = ${defaultText}`] : [];
  });
}

/** Lists by topic. A later release may add to each, and to a CSV header only at its end. */
export async function publicInterfaceOf(project: string): Promise<Record<string, string[]>> {
  const library: Library = await import(pathToFileURL(join(project, 'dist/index.js')).href);
  const print = (...args: string[]): string =>
    execFileSync(process.execPath, [join(project, 'dist/cli/main.js'), ...args], { encoding: 'utf8', stdio: 'pipe' });
  const topics: Record<string, string[]> = {
    exports: Object.entries(library).map(([name, value]) => `${name}: ${typeof value}`),
    'MeminfoReader methods': Object.getOwnPropertyNames(library.MeminfoReader.prototype),
    columns: library.observers.flatMap(({ name, columns }) =>
      columns.map((column) => `${name}: ${column.name} in ${column.unit}${column.bits ? ` of ${column.bits}` : ''}`),
    ),
  };
  const commands = [...print('--help').matchAll(/^ {2}([a-z]+) *[A-Z]/gm)].map(([, name = '']) => name);
  for (const name of ['', ...commands]) topics[`${name || 'run'} flags`] = flagsOfHelp(print('help', name || '--help'));

  const examples = examplePaths();
  const outputs = {
    free: ['free', '-e', '-check', ...SAVED_TREE],
    inspect: ['inspect', '-pages', String(process.pid)],
    doctor: ['doctor'],
    compare: ['compare', ...examples],
    'compare -explain': ['compare', '-explain', 'mem_pcnt', ...examples.slice(0, 1)],
    tune: ['tune', ...examples],
    ...Object.fromEntries(
      ['rule', 'earlyoom', 'prometheus'].map((name) => [`tune -for ${name}`, ['tune', '-for', name, ...examples]]),
    ),
  };
  topics['explain JSON'] = fieldsOfLines(print('explain', `${FIXTURES}/released/watch`, '-format', 'jsonl'));
  for (const [name, args] of Object.entries(outputs)) {
    const text = print(...args, '-format', 'jsonl');
    topics[`${name} JSON`] = fieldsOfLines(text);
    topics[`${name} CSV header`] = (print(...args, '-format', 'csv').split('\r')[0] ?? '').split(',');
    const names = [...text.matchAll(/"(?:detector|check)":"(.*?)"/g)].map(([, found = '']) => found);
    if (names.length > 1) topics[`${name} names`] = names.sort();
  }

  const folder = mkdtempSync(join(tmpdir(), 'memory-pressure-interface-'));
  try {
    print(...SAVED_TREE, '-limit', '1', '-canary', '-record', join(folder, 'run.jsonl'));
    const text = readFileSync(join(folder, 'run.jsonl'), 'utf8');
    topics['recording JSON'] = fieldsOfLines(text);
    topics['recording readings'] = JSON.parse(/"names":(\[.*?\])/.exec(text)?.[1] ?? '[]');
  } finally {
    rmSync(folder, { recursive: true });
  }
  return topics;
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  console.log(JSON.stringify(await publicInterfaceOf(resolve(process.argv[2] ?? '.')), null, 1));
