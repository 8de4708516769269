// Reads systemd's files as systemd does.
import type { Host } from '../../../core/host.js';
import { plainNumber } from '../config-text.js';

const SYSTEMD_FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'].map((root) => `${root}/systemd`);

function firstFile(host: Host, relativePath: string): [path: string, text: string][] {
  for (const folder of SYSTEMD_FOLDERS) {
    const text = host.read(`${folder}/${relativePath}`);
    if (text !== undefined) return [[`${folder}/${relativePath}`, text]];
  }
  return [];
}

export function systemdNamesIn(host: Host, relativeFolder: string): string[] {
  return [...new Set(SYSTEMD_FOLDERS.flatMap((folder) => host.list(`${folder}/${relativeFolder}`)))].sort();
}

/** A file and its drop-ins, in the order in which systemd applies them: by name, whichever folder they are in. */
export function systemdFiles(host: Host, relativePath: string, ...moreFolders: string[]): Map<string, string> {
  const dropIns = new Map<string, [string, string][]>();
  for (const folder of [...moreFolders, `${relativePath}.d`]) {
    for (const name of systemdNamesIn(host, folder).filter((each) => each.endsWith('.conf')))
      dropIns.set(name, firstFile(host, `${folder}/${name}`));
  }
  const sorted = [...dropIns.keys()].sort().flatMap((name) => dropIns.get(name) ?? []);
  return new Map([...firstFile(host, relativePath), ...sorted]);
}

/** The section that our keys belong in, by a file's path. systemd ignores them in any other. */
function sectionOf(path: string): string {
  if (/\/oomd\.conf(\.d\/[^/]+)?$/.test(path)) return '[OOM]';
  if (/\/system\.conf(\.d\/[^/]+)?$/.test(path)) return '[Manager]';
  return /slice(\.d\/[^/]+)?$/.test(path) ? '[Slice]' : '[Service]';
}

export interface Assignment {
  readonly path: string;
  readonly value: string;
  /** The section that it should have been in, where it is not. */
  readonly missedSection?: string;
}

export function systemdAssignments(files: ReadonlyMap<string, string>, key: string): Assignment[] {
  return [...files].flatMap(([path, text]) => {
    let section = '';
    return text.split('\n').flatMap((line) => {
      const [, name, value = ''] = /^\s*(\w+)\s*=(.*)$/.exec(line) ?? [];
      if (/^\s*\[/.test(line)) section = line.trim();
      const missedSection = section === sectionOf(path) ? undefined : sectionOf(path);
      return name === key ? [{ path, value: value.trim(), missedSection }] : [];
    });
  });
}

/** Every value of a key, in order. The last one that systemd can read wins. */
export function systemdValues(files: ReadonlyMap<string, string>, key: string): string[] {
  return systemdAssignments(files, key).flatMap(({ value, missedSection }) => (missedSection ? [] : [value]));
}

const SECONDS_BY_UNIT: readonly [RegExp, number][] = [
  [/^(us|usec|µs|μs)$/, 1e-6],
  [/^(ms|msec)$/, 1e-3],
  [/^(|s|sec|seconds?)$/, 1],
  [/^(m|min|minutes?)$/, 60],
  [/^(h|hr|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
];

/** A time span such as "1min 30s". NaN for anything else. */
export function systemdSeconds(text: string): number {
  const parts = [...text.matchAll(/([\d.]+)\s*([^\d.\s]*)\s*/gy)];
  if (text === '' || parts.map(([part]) => part).join('') !== text) return Number.NaN;
  const secondsOf = ([, amount, unit = '']: RegExpMatchArray): number =>
    plainNumber(amount) * (SECONDS_BY_UNIT.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN);
  return parts.reduce((sum, part) => sum + secondsOf(part), 0);
}

/** "50%", "505‰" or "5050‱". NaN for anything else. */
export function systemdPercent(text: string): number {
  const percent = plainNumber(text.slice(0, -1)) / 10 ** '%‰‱'.indexOf(text.slice(-1));
  return /[%‰‱]$/.test(text) && percent <= 100 ? percent : Number.NaN;
}

const OUR_DROP_IN = 'memory-pressure.conf';

/** A path in `folder` whose name sorts after every drop-in of `others` that matches `keys`, and so outranks them. */
export function outrankingPath(folder: string, others: ReadonlyMap<string, string>, keys: RegExp): string {
  const names = [...others]
    .filter(([path, text]) => /\.d\/[^/]+$/.test(path) && keys.test(text))
    .map(([path]) => path.slice(path.lastIndexOf('/') + 1));
  const last = names.sort().at(-1) ?? '';
  const name = last.endsWith(OUR_DROP_IN)
    ? last
    : ['60-', '99-', 'zz-', `${last}-`].map((prefix) => prefix + OUR_DROP_IN).find((each) => each > last);
  return `/etc/systemd/${folder}/${name}`;
}
