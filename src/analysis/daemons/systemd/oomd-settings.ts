// Reads and writes the settings of systemd-oomd: https://www.freedesktop.org/software/systemd/man/oomd.conf.html
//   oomd.conf:   SwapUsedLimit=90%                   a unit:   ManagedOOMMemoryPressure=kill
//   oomctl:      Memory Pressure Monitored CGroups:  /  Path: /user.slice/...  /  Memory Pressure Limit: 50.00%
import type { Host } from '../../../core/host.js';
import { listOf } from '../../../core/text.js';
import { zramProblems } from '../daemon.js';
import type { Install, Installation } from '../tool.js';
import {
  outrankingPath,
  systemdAssignments,
  systemdFiles,
  systemdNamesIn,
  systemdPercent,
  systemdSeconds,
  systemdValues,
} from './config-files.js';

export type Limits = Record<'pressurePercent' | 'holdSeconds' | 'swapUsedPercent', number>;

/** What it watches: by the name of a unit, or for a running daemon by the path of a cgroup. */
interface Watching {
  readonly holdSeconds: number;
  readonly swapUsedPercent: number;
  readonly pressurePercents: ReadonlyMap<string, number>;
  readonly onSwap: readonly string[];
}

/** As a limit: nothing is above it. */
export const OFF = 100;
export const UPSTREAM: Limits = { pressurePercent: 60, holdSeconds: 30, swapUsedPercent: 90 };
const SESSION = /(^|\/)user@\d*\.service$/;
const ROOT = /^(\/|-\.slice)$/;
const UNIT_HOLD_KEY = 'ManagedOOMMemoryPressureDurationSec';

const lastOf = (files: ReadonlyMap<string, string>, key: string, parse: (text: string) => number): number | undefined =>
  systemdValues(files, key)
    .map(parse)
    .findLast((value) => !Number.isNaN(value));

const unitFiles = (host: Host, unit: string): Map<string, string> =>
  systemdFiles(host, `system/${unit}`, `system/${unit.slice(unit.lastIndexOf('.') + 1)}.d`);

function watchingByFiles(host: Host, config: ReadonlyMap<string, string>): Watching {
  const names = systemdNamesIn(host, 'system').flatMap((name) => /^(.+\.(service|slice))\.d$/.exec(name)?.[1] ?? []);
  const units = [...new Set(['user@.service', '-.slice', ...names])].map((name) => ({
    name,
    files: unitFiles(host, name),
  }));
  const killing = (key: string): typeof units =>
    units.filter(
      ({ files }) => systemdValues(files, key).findLast((text) => text === '' || isAction(text) === 0) === 'kill',
    );
  const defaultPercent = lastOf(config, 'DefaultMemoryPressureLimit', systemdPercent) ?? UPSTREAM.pressurePercent;
  return {
    holdSeconds:
      lastOf(units[0]?.files ?? config, UNIT_HOLD_KEY, systemdSeconds) ||
      lastOf(config, 'DefaultMemoryPressureDurationSec', systemdSeconds) ||
      UPSTREAM.holdSeconds,
    swapUsedPercent: lastOf(config, 'SwapUsedLimit', systemdPercent) ?? UPSTREAM.swapUsedPercent,
    pressurePercents: new Map(
      killing('ManagedOOMMemoryPressure').map(({ name, files }) => [
        name,
        lastOf(files, 'ManagedOOMMemoryPressureLimit', systemdPercent) || defaultPercent,
      ]),
    ),
    onSwap: killing('ManagedOOMSwap').map(({ name }) => name),
  };
}

function watchingByOomctl(text: string): Watching | undefined {
  const [head = '', onSwap, onPressure] = text.split(/^(?:Swap|Memory Pressure) Monitored CGroups:$/m);
  const field = (part: string, label: string): string => new RegExp(`${label}: (.*)`).exec(part)?.[1]?.trim() ?? '';
  const cgroupsIn = (part = ''): string[] => part.split(/^(?=\s*Path: )/m).filter((each) => field(each, 'Path'));
  const session = cgroupsIn(onPressure).find((each) => SESSION.test(field(each, 'Path'))) ?? '';
  const holdSeconds = systemdSeconds(field(session, 'Pressure Duration') || field(head, 'Pressure Duration'));
  const swapUsedPercent = systemdPercent(field(head, 'Swap Used Limit'));
  if (onPressure === undefined || Number.isNaN(holdSeconds + swapUsedPercent)) return undefined;
  return {
    holdSeconds,
    swapUsedPercent,
    pressurePercents: new Map(
      cgroupsIn(onPressure).map((each) => [field(each, 'Path'), systemdPercent(field(each, 'Pressure Limit'))]),
    ),
    onSwap: cgroupsIn(onSwap).map((each) => field(each, 'Path')),
  };
}

function problemsOf({ pressurePercents, onSwap, ...limits }: Watching, host: Host): Installation<Limits>['problems'] {
  const remedy = 'tune -for systemd-oomd writes drop-ins that set ManagedOOMMemoryPressure=kill on user@.service.';
  // It never reads the root cgroup's reclaim, which a kill on pressure needs.
  const onPressure = [...pressurePercents].filter(([name, percent]) => !ROOT.test(name) && percent < OFF);
  const actsOnSwap = onSwap.length > 0 && host.machine.swapKb !== 0 && limits.swapUsedPercent < OFF;
  const [command, { ownCgroup }] = [host.commandOf('systemd-oomd'), host];
  const isOutside = command && ownCgroup && !onPressure.some(([path]) => `${ownCgroup}/`.startsWith(`${path}/`));
  if (limits.holdSeconds < 1)
    return [{ detail: 'it does not start with a duration below 1 s', remedy: 'Raise that in oomd.conf.' }];
  if (command?.includes('--dry-run'))
    return [{ detail: 'with --dry-run it never kills', remedy: 'Take that out of its unit.' }];
  if (pressurePercents.size + onSwap.length === 0) return [{ detail: 'it watches nothing', remedy }];
  if (onPressure.length === 0) {
    const swap = actsOnSwap ? 'so only a full swap makes it act' : 'and its swap rule can never act here';
    return [{ detail: `it watches no unit that it can kill for pressure, ${swap}`, remedy }];
  }
  return [
    ...(isOutside
      ? [
          {
            detail: `it does not watch the pressure of programs started from here (${ownCgroup})`,
            remedy: 'Start them with systemd-run --user --scope, or set ManagedOOMMemoryPressure=kill on their slice.',
          },
        ]
      : []),
    ...(actsOnSwap ? zramProblems(host, OFF - limits.swapUsedPercent) : []),
  ];
}

const isAction = (text: string): number => (/^(auto|kill)$/.test(text) ? 0 : Number.NaN);
const PARSERS = {
  SwapUsedLimit: systemdPercent,
  DefaultMemoryPressureLimit: systemdPercent,
  DefaultMemoryPressureDurationSec: systemdSeconds,
  ManagedOOMMemoryPressureLimit: systemdPercent,
  ManagedOOMMemoryPressure: isAction,
  ManagedOOMSwap: isAction,
};

/** Lines that their author believes to be in force. */
function ignoredLines(files: ReadonlyMap<string, string>): Installation<Limits>['problems'] {
  return Object.entries(PARSERS).flatMap(([key, parse]) =>
    systemdAssignments(files, key)
      .filter(({ value, missedSection }) => missedSection || (value !== '' && Number.isNaN(parse(value))))
      .map(({ path, value, missedSection }) => ({
        detail: `systemd ignores ${key}=${value} in ${path}`,
        remedy: missedSection
          ? `Put it under ${missedSection}.`
          : 'Give the bare value, such as 50%, 20s or kill, with no quotes or comment.',
      })),
  );
}

export function findOomd(host: Host): Installation<Limits> | undefined {
  const [config, isRunning] = [systemdFiles(host, 'oomd.conf'), host.commandOf('systemd-oomd') !== undefined];
  if (config.size === 0 && !isRunning) return undefined;
  const written = watchingByFiles(host, config);
  // oomctl would start a daemon that is not running.
  const live = isRunning ? watchingByOomctl(host.ask('oomctl', '--no-pager') ?? '') : undefined;
  const watching = live ?? written;
  // While nobody is logged in, the daemon has no session to show.
  const limited = [...watching.pressurePercents, ...written.pressurePercents].filter(([name]) => !ROOT.test(name));
  const others = [...written.pressurePercents.keys()].filter((name) => !SESSION.test(name) && !ROOT.test(name));
  const files = new Map([...config, ...unitFiles(host, 'user@.service'), ...unitFiles(host, '-.slice')]);
  return {
    values: {
      pressurePercent: (limited.find(([name]) => SESSION.test(name)) ?? limited[0])?.[1] ?? OFF,
      holdSeconds: watching.holdSeconds,
      swapUsedPercent: watching.onSwap.length > 0 ? watching.swapUsedPercent : OFF,
    },
    source: live ? 'oomctl' : 'oomd.conf and the drop-ins',
    isRunning,
    problems: [...problemsOf(watching, live ? host : { ...host, ownCgroup: undefined }), ...ignoredLines(files)],
    caveats:
      others.length > 0
        ? [
            `systemd-oomd has one duration for all units, so a new one also holds for ${listOf(others)}, with the limit set there.`,
          ]
        : [],
    files,
  };
}

export function oomdDropIns(
  { pressurePercent, holdSeconds, swapUsedPercent }: Limits,
  installed: Installation<Limits> | undefined,
): Install {
  const files = installed?.files ?? new Map<string, string>();
  const dropIn = (name: string, folder: string, keys: RegExp, lines: (string | false)[]) => ({
    name,
    path: outrankingPath(folder, files, keys),
    content: `${lines.filter(Boolean).join('\n')}\n`,
  });
  const usesSwap = swapUsedPercent < OFF;
  return {
    files: [
      dropIn('oomd.conf', 'oomd.conf.d', /^\s*(SwapUsedLimit|DefaultMemoryPressure)/m, [
        '[OOM]',
        `DefaultMemoryPressureDurationSec=${holdSeconds}s`,
        `SwapUsedLimit=${swapUsedPercent}%`,
      ]),
      dropIn('oomd-user-service.conf', 'system/user@.service.d', /^\s*ManagedOOMMemoryPressure/m, [
        '[Service]',
        'ManagedOOMMemoryPressure=kill',
        `ManagedOOMMemoryPressureLimit=${pressurePercent}%`,
        // Only where it is set already, since systemd before 257 does not know it.
        systemdValues(files, UNIT_HOLD_KEY).length > 0 && `${UNIT_HOLD_KEY}=${holdSeconds}s`,
      ]),
      ...(usesSwap
        ? [
            dropIn('oomd-root-slice.conf', 'system/-.slice.d', /^\s*ManagedOOMSwap/m, [
              '[Slice]',
              'ManagedOOMSwap=kill',
            ]),
          ]
        : []),
    ],
    reload: ['systemctl daemon-reload', 'systemctl try-restart systemd-oomd'],
  };
}
