// The options for other tools' settings, and the machine that they are read from.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Study } from '../../analysis/checks/study.js';
import { DEFAULT_TOOL_OPTIONS } from '../../analysis/tools/tool.js';
import { ToolDesk } from '../../analysis/tools/tool-desk.js';
import { attempt } from '../../core/errors.js';
import type { Host } from '../../core/host.js';
import { type Option, option, type Settings } from '../../core/options.js';
import { parseTimeMs } from '../../core/units.js';
import { openHost } from '../../kernel/proc/host.js';
import { describeMachine } from '../../kernel/proc/machine.js';

function parseFolder(text: string): string {
  if (attempt(() => statSync(text).isDirectory())) return resolve(text);
  throw new Error('it is not a folder; give one that is laid out like /, with etc in it');
}

function parseScrapeSeconds(text: string): number {
  const seconds = parseTimeMs(text) / 1000;
  if (Number.isInteger(seconds) && seconds >= 1 && seconds <= 120) return seconds;
  throw new Error('give whole seconds from 1 to 120, as in your scrape_interval');
}

function parseUnit(text: string): string {
  if (!/^\w[\w:.@\\-]{0,240}$/.test(text) || /\.(slice|scope|socket|mount|swap|timer|target)$/.test(text))
    throw new Error("give a service's name, such as nginx or nginx.service");
  return text.endsWith('.service') ? text : `${text}.service`;
}

export const configRoot = option(
  'configRoot',
  { placeholder: 'DIR', parse: parseFolder },
  "Read the daemons' settings from a copy of another machine's /etc and /usr",
  '/',
);
export const scrapeSeconds = option(
  'scrapeInterval',
  { placeholder: 'TIME', parse: parseScrapeSeconds },
  'How often Prometheus scrapes node_exporter',
  String(DEFAULT_TOOL_OPTIONS.scrapeSeconds),
);
export const serviceUnit = option(
  'unit',
  { placeholder: 'NAME', parse: parseUnit },
  'The service that systemd-service is for. Without it, every service',
);

export const TOOL_OPTIONS: readonly Option[] = [configRoot, scrapeSeconds, serviceUnit];

/** A size in a copied file is a share of the machine that was recorded. */
export function hostOf(settings: Settings, recorded?: Host['machine']): Promise<Host> {
  const root = settings.get(configRoot);
  if (root !== '/') return openHost(root, undefined, recorded ?? { memoryKb: null, swapKb: null, swapKinds: [] });
  return openHost(root, '/proc', describeMachine({ procRoot: '/proc', sysRoot: '/sys' }));
}

export function recordedMachine({ runs }: Study): Host['machine'] {
  const [facts, series] = [runs[0]?.trace.facts, runs[0]?.trace.series];
  const firstKb = (name: string): number | null => series?.get(name)?.find((kb) => kb >= 0) ?? null;
  return { memoryKb: firstKb('MemTotal'), swapKb: firstKb('SwapTotal'), swapKinds: facts?.machine.swapKinds ?? [] };
}

export async function deskOf(study: Study, settings: Settings): Promise<ToolDesk> {
  const options = { scrapeSeconds: settings.get(scrapeSeconds), unit: settings.get(serviceUnit) };
  return new ToolDesk(study, await hostOf(settings, recordedMachine(study)), options);
}
