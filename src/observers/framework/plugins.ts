import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { errorText, UsageError } from '../../core/errors.js';
import { type OptionTexts, plainText, repeatable, type Settings } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import { BUILT_IN_OBSERVERS } from '../all-observers.js';
import type { Observer } from './observer.js';

export const pluginPaths = repeatable(
  'plugin',
  plainText('FILE'),
  'Load an observer of your own: an ES module whose default export is an Observer',
);

const SHAPE = 'An observer is { name, columns: [{ name, unit, help }], createMeter }; see docs/library.md.';

function problemOf(
  plugin: Partial<Observer> | undefined,
  others: readonly Pick<Observer, 'name' | 'columns'>[],
): string | undefined {
  if (typeof plugin?.name !== 'string' || !Array.isArray(plugin.columns) || typeof plugin.createMeter !== 'function') {
    return `it is not an observer. ${SHAPE}`;
  }
  if (![plugin.sources, plugin.options].every((list) => list === undefined || Array.isArray(list)))
    return 'its sources and options must be arrays.';
  if (others.some(({ name }) => name === plugin.name))
    return `the name ${quoted(plugin.name)} is taken. Choose another.`;
  const taken = new Set(['time', '__proto__', ...others.flatMap(({ columns }) => columns.map(({ name }) => name))]);
  for (const column of plugin.columns) {
    const name = String(column?.name);
    if (typeof column?.name !== 'string' || !/^\w[\w-]*$/.test(name))
      return `the column name ${quoted(name)} must be letters, digits, _ and -.`;
    if (taken.has(name) || name.startsWith('trig_')) return `the column name ${quoted(name)} is taken. Choose another.`;
    taken.add(name);
  }
  return undefined;
}

/** Checks a user's observer against those that came before it. */
export function checkPlugin(plugin: unknown, label: string, earlier: readonly Observer[]): Observer {
  const problem = problemOf(plugin as Partial<Observer> | undefined, [...BUILT_IN_OBSERVERS, ...earlier]);
  if (problem) throw new UsageError(`${label}: ${problem}`);
  return plugin as Observer;
}

export async function loadPlugins(paths: readonly string[]): Promise<Observer[]> {
  const plugins: Observer[] = [];
  for (const path of paths) {
    const label = `-plugin ${quoted(path)}`;
    if (!existsSync(path)) throw new UsageError(`${label}: there is no such file. Give the path of an ES module.`);
    const module = await import(pathToFileURL(resolve(path)).href).catch((error: unknown) => {
      throw new UsageError(`${label} does not load: ${errorText(error)}. Run it with node to see where.`);
    });
    plugins.push(checkPlugin(module.default, label, plugins));
  }
  return plugins;
}

/** What was typed for the plugins' own options. */
export function pluginOptionsOf(settings: Settings, plugins: readonly Observer[]): OptionTexts {
  const given = plugins.flatMap(({ options }) => options ?? []).filter((declared) => settings.isGiven(declared));
  return Object.fromEntries(given.map((declared) => [declared.flag, settings.textsOf(declared)]));
}
