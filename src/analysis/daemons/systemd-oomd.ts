// https://www.freedesktop.org/software/systemd/man/systemd-oomd.service.html, and src/oom/oomd-manager.c of systemd 252.
//   oomd.conf:   SwapUsedLimit=90%                   a unit:   ManagedOOMMemoryPressure=kill
//   oomctl:      Memory Pressure Monitored CGroups:  /  Path: /user.slice/...  /  Memory Pressure Limit: 50.00%
import type { Host } from '../../core/host.js';
import { listOf } from '../../core/text.js';
import { type Killer, percentOf, shareOf } from '../killers/killer.js';
import { killerDetector } from '../killers/killer-detector.js';
import type { Loop } from '../killers/polling.js';
import {
  outrankingPath,
  systemdAssignments,
  systemdFiles,
  systemdNamesIn,
  systemdPercent,
  systemdSeconds,
  systemdValues,
} from '../tools/config-text.js';
import type { Installation } from '../tools/tool.js';
import { type Daemon, zramProblems } from './daemon.js';

type Limits = Record<'pressurePercent' | 'holdSeconds' | 'swapUsedPercent', number>;

/** What it watches: by the name of a unit, or for a running daemon by the path of a cgroup. */
interface Watching {
  readonly holdSeconds: number;
  readonly swapUsedPercent: number;
  readonly pressurePercents: ReadonlyMap<string, number>;
  readonly onSwap: readonly string[];
}

/** As a limit: nothing is above it. */
const OFF = 100;
const UPSTREAM: Limits = { pressurePercent: 60, holdSeconds: 30, swapUsedPercent: 90 };
const DEBIAN_12: Limits = { pressurePercent: 50, holdSeconds: 20, swapUsedPercent: 90 };
const RECLAIM_SECONDS = 30;
/** It asks for 1 s and 150 ms, and its timers may add 250 ms. In systemd 252 they were seen to add all of it. */
const POLL_MS = { pressure: 1250, swap: 400 };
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

function find(host: Host): Installation<Limits> | undefined {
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

function pressureLoop({ pressurePercent, holdSeconds }: Limits): Loop {
  return {
    checks: [
      {
        isMet: ({ unitFullPercent }) => unitFullPercent > pressurePercent,
        holdMs: 1000 * holdSeconds,
        mayAct: ({ secondsSinceReclaim }) => secondsSinceReclaim <= RECLAIM_SECONDS,
      },
    ],
    sleepMs: () => POLL_MS.pressure,
  };
}

function swapLoop({ swapUsedPercent }: Limits): Loop {
  const isBelow = (freeKb: number, totalKb: number): boolean => 100 * freeKb < (100 - swapUsedPercent) * totalKb;
  return {
    checks: [
      {
        isMet: (reading) =>
          isBelow(reading.availableKb, reading.totalKb) && isBelow(reading.swapFreeKb, reading.swapTotalKb),
      },
    ],
    sleepMs: () => POLL_MS.swap,
  };
}

/** Of its two reasons to kill, those that are on. */
function halves<T>(limits: Limits, onPressure: T, onSwap: T): T[] {
  return [...(limits.pressurePercent < OFF ? [onPressure] : []), ...(limits.swapUsedPercent < OFF ? [onSwap] : [])];
}

const model: Killer<Limits> = {
  kind: 'killer',
  name: 'systemd-oomd',
  defaults: DEBIAN_12,
  defaultsSource: "Debian 12's",
  watchesCgroups: true,
  fields: ['unitFullPercent', 'secondsSinceReclaim', 'totalKb', 'availableKb', 'swapTotalKb', 'swapFreeKb'],
  knobs: [
    {
      key: 'pressurePercent',
      label: 'Full stall of the unit',
      unit: '%',
      ladder: [90, 80, 70, 60, 50, 42, 35, 29, 24, 20, 16, 13, 10, 8, 6, 5],
      gauge: ({ unitFullPercent }) => unitFullPercent,
    },
    { key: 'holdSeconds', label: 'Stall lasts', unit: 's', ladder: [60, 30, 20, 12, 7, 4, 2, 1] },
    {
      key: 'swapUsedPercent',
      label: 'Memory and swap used',
      unit: '%',
      ladder: [OFF, 95, 90, 85, 80, 75, 70, 60, 50, 40],
      needs: ['swap', 'whole machine'],
      gauge: (reading) =>
        100 -
        Math.max(percentOf(reading.availableKb, reading.totalKb), percentOf(reading.swapFreeKb, reading.swapTotalKb)),
    },
  ],
  loops: (limits) => halves(limits, pressureLoop(limits), swapLoop(limits)),
  rule(limits) {
    const free = shareOf(100 - limits.swapUsedPercent);
    const onPressure = `(unit.full.avg10 > ${limits.pressurePercent} for ${limits.holdSeconds}s) and seconds_since_reclaim <= ${RECLAIM_SECONDS}`;
    const onSwap = `MemAvailable < ${free} * MemTotal and SwapFree < ${free} * SwapTotal`;
    return halves(limits, onPressure, onSwap).join(' or ') || onPressure;
  },
  inWords: (limits, hasSwap) =>
    halves(
      hasSwap ? limits : { ...limits, swapUsedPercent: OFF },
      `over ${limits.pressurePercent} % full stall for ${limits.holdSeconds} s`,
      `over ${limits.swapUsedPercent} % of both memory and swap used`,
    ).join(', or ') || 'nothing',
  setting: ({ pressurePercent, holdSeconds, swapUsedPercent }) =>
    `ManagedOOMMemoryPressureLimit=${pressurePercent}%\nDefaultMemoryPressureDurationSec=${holdSeconds}s\nSwapUsedLimit=${swapUsedPercent}%`,
  find,
  write({ pressurePercent, holdSeconds, swapUsedPercent }, installed) {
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
  },
};

const STAND_IN = "where a run does not hold its unit's pressure, the run's own stands for it";
const onPressure = (name: string, pressurePercent: number, holdSeconds: number): Daemon['presets'][number] =>
  killerDetector(name, model, { pressurePercent, holdSeconds, swapUsedPercent: OFF }, STAND_IN);

export const systemdOomd: Daemon = {
  name: 'systemd-oomd',
  presets: [
    onPressure('systemd-oomd-pressure', UPSTREAM.pressurePercent, UPSTREAM.holdSeconds),
    onPressure('systemd-oomd-ubuntu', 50, 20),
    onPressure('systemd-oomd-fedora', 80, 20),
    killerDetector('systemd-oomd-swap', model, { ...UPSTREAM, pressurePercent: OFF }),
    killerDetector('systemd-oomd-debian', model, DEBIAN_12, STAND_IN),
  ],
  tools: [model],
};
