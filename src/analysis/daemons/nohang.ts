// https://github.com/hakavlad/nohang 0.2.0: check_mem_swap_ex, check_psi_ex and sleep_after_check_mem in src/nohang.
//   /etc/nohang/nohang-desktop.conf:   soft_threshold_min_mem = 5 %
import { UsageError } from '../../core/errors.js';
import type { Host } from '../../core/host.js';
import { listOf, shellWord } from '../../core/text.js';
import { KIB } from '../../core/units.js';
import { plainNumber, wordsOf } from './config-text.js';
import { type Daemon, memoryAndSwapLow, polledRule, zramProblems } from './daemon.js';
import { killDetector } from './kill/kill-detector.js';
import { type KillModel, percentOf, shareOf } from './kill/kill-model.js';
import { type Check, clampedMs } from './kill/polling.js';
import type { Reading } from './kill/readings.js';
import { systemdValues, UnitFiles } from './systemd/config-files.js';
import type { Installation } from './tool.js';

/** The keys that are tuned. Any other line of the file stays as it is. */
const TUNED_KEYS = {
  memoryPercent: 'soft_threshold_min_mem',
  swapPercent: 'soft_threshold_min_swap',
  pressurePercent: 'soft_threshold_max_psi',
  holdSeconds: 'psi_excess_duration',
  killMemoryPercent: 'hard_threshold_min_mem',
  killSwapPercent: 'hard_threshold_min_swap',
  killPressurePercent: 'hard_threshold_max_psi',
} as const;
const KEYS = {
  ...TUNED_KEYS,
  warningMemoryPercent: 'warning_threshold_min_mem',
  memoryFillRate: 'fill_rate_mem',
  swapFillRate: 'fill_rate_swap',
  leastSleepSeconds: 'min_sleep',
  mostSleepSeconds: 'max_sleep',
} as const;

type Thresholds = Record<keyof typeof KEYS, number>;

/** As a limit of pressure: it does not look. */
const OFF = 100;
const DESKTOP: Thresholds = {
  ...{ memoryPercent: 5, swapPercent: 10, pressurePercent: 40, holdSeconds: 30 },
  ...{ killMemoryPercent: 2, killSwapPercent: 4, killPressurePercent: 90, warningMemoryPercent: 20 },
  ...{ memoryFillRate: 6000, swapFillRate: 2000, leastSleepSeconds: 0.1, mostSleepSeconds: 3 },
};
const MODELLED_PRESSURE = { psi_path: '/proc/pressure/memory', psi_metrics: 'full_avg10' };
const UNITS = ['nohang-desktop', 'nohang'];
/** No process has more, whatever its oom_score_adj. */
const HIGHEST_BADNESS = 2000;

/** A line that begins with a space or a tab is a comment. */
const linesOf = (key: string): RegExp => new RegExp(`^${key}[ \\t]*=(.*)$`, 'gm');

/** Undefined for a key that is missing or there twice, since nohang then refuses to start. */
function textOf(file: string, key: string): string | undefined {
  const [first, second] = file.matchAll(linesOf(key));
  return second ? undefined : first?.[1]?.trim();
}

function numberOf(file: string, key: string, { memoryKb, swapKb }: Host['machine']): number {
  const text = textOf(file, key) ?? '';
  if (!/_min_|_max_zram/.test(key)) return plainNumber(text);
  const [amount, totalKb] = [plainNumber(text.slice(0, -1)), key.endsWith('swap') ? swapKb : memoryKb];
  if (!text.endsWith('M')) return text.endsWith('%') ? amount : Number.NaN;
  return Math.min(100, Number(((100 * amount * KIB) / ((totalKb ?? Number.NaN) || 1)).toFixed(2)));
}

function configIn(command: readonly string[]): string | undefined {
  const flag = command.findIndex((word) => word === '-c' || word === '--config');
  return flag < 0 ? undefined : command[flag + 1];
}

/** The file that a service starts nohang with. */
function configOf(service: string, host: Host): string | undefined {
  const started = systemdValues(new UnitFiles(host).of(`${service}.service`), 'ExecStart').at(-1) ?? '';
  const paths = [
    configIn(wordsOf(started)),
    ...['/etc', '/usr/local/etc'].map((root) => `${root}/nohang/${service}.conf`),
  ];
  return paths.find((path) => path !== undefined && host.read(path) !== undefined);
}

/** The file of the running daemon, or else of the service that is active, or enabled, or there. */
function configOn(host: Host): { path?: string; service?: string; doubt?: string } {
  const running = configIn(host.commandOf('nohang') ?? []);
  const services = UNITS.map((service) => ({ service, path: configOf(service, host) })).filter(({ path }) => path);
  if (running) return services.find(({ path }) => path === running) ?? { path: running };
  if (services.length === 0) return {};
  const wanted = host.list('/etc/systemd/system/multi-user.target.wants');
  const enabled = services.filter(({ service }) => wanted.includes(`${service}.service`));
  const active = services.find(({ service }) => host.ask('systemctl', 'is-active', service)?.trim() === 'active');
  const chosen = active ?? enabled[0] ?? services[0];
  const doubt = `Both nohang and nohang-desktop are enabled, and systemd starts only one. This is about ${chosen?.path}, so disable the other service.`;
  return { ...chosen, doubt: !active && enabled.length > 1 ? doubt : undefined };
}

/** The least and the most that it starts with. */
const RANGES: readonly [key: RegExp, least: number, most: number][] = [
  [/^(soft|hard)_threshold_min_mem$/, 0, 50],
  [/^(soft|hard)_threshold_max_zram$/, 10, 90],
  [/_max_psi$/, 1, 100],
  [/_threshold_/, 0, 100],
  [/^fill_rate_/, 100, Infinity],
  [/^psi_post_action_delay$/, 10, Infinity],
  [/^(min_badness|min_post_warning_delay|max_victim_ancestry_depth)$/, 1, Infinity],
  [/^(exe_timeout|post_soft_action_delay|max_soft_exit_time)$/, 0.1, Infinity],
  [/^(min|max)_sleep$/, 0.01, Infinity],
];

/** The first line with which nohang refuses to start, in words. */
function refusedLine(file: string, machine: Host['machine']): string | undefined {
  for (const [, key = '', text = ''] of file.matchAll(linesOf('(\\w+)'))) {
    const [, least, most = 0] = RANGES.find(([pattern]) => pattern.test(key)) ?? [];
    const [value, line] = [numberOf(file, key, machine), `${key} = ${text.trim()}`];
    if (textOf(file, key) === undefined) return `${key} given twice`;
    if (least !== undefined && (value < least || value > most))
      return `${line}, which must be ${most < Infinity ? `from ${least} to ${most} %` : `at least ${least}`}`;
    if (key === 'min_sleep' && value > numberOf(file, 'max_sleep', machine)) return `${line}, which is above max_sleep`;
  }
  return undefined;
}

function problemsOf(file: string, path: string, values: Thresholds, host: Host): Installation<Thresholds>['problems'] {
  const pressurePath = textOf(file, 'psi_path') ?? '';
  const usesPressure = textOf(file, 'psi_checking_enabled') === 'True';
  return [
    plainNumber(textOf(file, 'min_badness')) > HIGHEST_BADNESS && {
      detail: 'no process reaches its min_badness, so it never kills',
      remedy: `Set min_badness = 1 in ${path}.`,
    },
    usesPressure &&
      host.machine.swapKb === 0 && {
        detail: 'without swap it never looks at pressure, so only its memory limit can act',
        remedy: 'Add swap, or find a memory limit with tune -for nohang.',
      },
    usesPressure &&
      host.commandOf('nohang') !== undefined &&
      host.read(pressurePath) === undefined && {
        detail: `its psi_path ${pressurePath} cannot be read, so it never acts on pressure`,
        remedy: `Mend that in ${path}, or boot with psi=1.`,
      },
    ...(values.pressurePercent < OFF ? [] : zramProblems(host, values.swapPercent)),
  ].filter((problem) => problem !== false);
}

function find(host: Host): Installation<Thresholds> | undefined {
  const { path, service, doubt } = configOn(host);
  if (path === undefined) return undefined;
  const file = host.read(path) ?? '';
  const found = {
    source: path,
    service,
    isRunning: host.commandOf('nohang') !== undefined,
    files: new Map([[path, file]]),
  };
  const numbers = Object.entries(KEYS).map(([name, key]) => ({ name, key, value: numberOf(file, key, host.machine) }));
  const badKeys = [
    ...numbers.filter(({ value }) => Number.isNaN(value)).map(({ key }) => key),
    ...['psi_checking_enabled', ...Object.keys(MODELLED_PRESSURE)].filter((key) => textOf(file, key) === undefined),
  ];
  const refused = refusedLine(file, host.machine);
  if (badKeys.length > 0 || refused) {
    const detail =
      badKeys.length > 0
        ? `${path} does not give one valid value for ${listOf(badKeys)}`
        : `it does not start with ${refused}`;
    return {
      ...found,
      caveats: [],
      problems: [{ detail, remedy: `Mend it until nohang --check --config ${path} passes.` }],
    };
  }
  const usesPressure = textOf(file, 'psi_checking_enabled') === 'True';
  const isModelled = Object.entries(MODELLED_PRESSURE).every(([key, text]) => textOf(file, key) === text);
  const values = {
    ...(Object.fromEntries(numbers.map(({ name, value }) => [name, value])) as Thresholds),
    ...(!(usesPressure && isModelled) && { pressurePercent: OFF, killPressurePercent: OFF }),
  };
  const caveats = [
    doubt !== undefined && doubt,
    usesPressure &&
      !isModelled &&
      `${path} watches another pressure than the machine's full_avg10, and its score leaves that out.`,
    textOf(file, 'zram_checking_enabled') === 'True' &&
      `${path} also acts on the size of zram, which no run records. Every score of nohang leaves that out.`,
  ].filter((caveat) => caveat !== false);
  return { ...found, values, caveats, problems: problemsOf(file, path, values, host) };
}

function linesFor(values: Thresholds): Record<string, string> {
  const lines = Object.entries(TUNED_KEYS).map(([name, key]) => [
    key,
    `${values[name as keyof Thresholds]}${key.includes('_min_') ? ' %' : ''}`,
  ]);
  const usesPressure = values.pressurePercent < OFF;
  return {
    ...Object.fromEntries(lines),
    psi_checking_enabled: usesPressure ? 'True' : 'False',
    ...(usesPressure && MODELLED_PRESSURE),
  };
}

function checksOf(values: Thresholds, memoryPercent: number, swapPercent: number, pressurePercent: number): Check[] {
  const isBelow = (reading: Reading, percent: number): boolean =>
    100 * reading.availableKb <= percent * reading.totalKb;
  const lookingPercent = Math.max(values.warningMemoryPercent, values.memoryPercent, values.killMemoryPercent);
  const onMemory: Check = {
    isMet: (reading) =>
      isBelow(reading, memoryPercent) && 100 * reading.swapFreeKb <= swapPercent * reading.swapTotalKb,
  };
  const onPressure: Check = {
    isMet: (reading) =>
      reading.machineFullPercent >= pressurePercent && reading.swapTotalKb > 0 && isBelow(reading, memoryPercent),
    holdMs: 1000 * values.holdSeconds,
    isSkipped: (reading) => !isBelow(reading, lookingPercent),
  };
  return pressurePercent < OFF ? [onMemory, onPressure] : [onMemory];
}

function levelRule(memoryPercent: number, swapPercent: number, pressurePercent: number, holdSeconds: number): string {
  const onMemory = memoryAndSwapLow(shareOf(memoryPercent), shareOf(swapPercent));
  const hold = holdSeconds > 0 ? ` for ${holdSeconds}s` : '';
  const onPressure = `SwapTotal > 0 and machine.full.avg10 >= ${pressurePercent} and MemAvailable <= ${shareOf(memoryPercent)} * MemTotal${hold}`;
  return pressurePercent < OFF ? `(${onMemory}) or (${onPressure})` : onMemory;
}

/** Usually it is not, and then the first action is the soft one. */
const isHardEverFirst = (values: Thresholds): boolean =>
  values.killMemoryPercent > values.memoryPercent ||
  values.killSwapPercent > values.swapPercent ||
  values.killPressurePercent < values.pressurePercent;

const model: KillModel<Thresholds> = {
  kind: 'killer',
  name: 'nohang',
  defaults: DESKTOP,
  defaultsSource: 'nohang-desktop.conf',
  fields: ['totalKb', 'availableKb', 'swapTotalKb', 'swapFreeKb', 'machineFullPercent'],
  knobs: [
    {
      key: 'memoryPercent',
      escalation: 'killMemoryPercent',
      label: 'Available memory',
      unit: '%',
      ladder: [1, 2, 3, 5, 8, 12, 16, 20, 25],
      gauge: ({ availableKb, totalKb }) => percentOf(availableKb, totalKb),
    },
    {
      key: 'swapPercent',
      escalation: 'killSwapPercent',
      label: 'Free swap',
      unit: '%',
      ladder: [4, 10, 20, 30, 40, 50, 60, 75, 90, 100],
      needs: ['swap'],
      gauge: ({ swapFreeKb, swapTotalKb }) => percentOf(swapFreeKb, swapTotalKb),
    },
    {
      key: 'pressurePercent',
      escalation: 'killPressurePercent',
      label: 'Full stall',
      unit: '%',
      ladder: [OFF, 60, 40, 28, 20, 15, 11, 8, 5],
      needs: ['swap'],
      gauge: ({ machineFullPercent }) => machineFullPercent,
    },
    { key: 'holdSeconds', label: 'Stall lasts', unit: 's', ladder: [30, 10, 4, 2, 1], needs: ['swap'] },
  ],
  loops(values) {
    const { memoryPercent, swapPercent, pressurePercent, killMemoryPercent, killSwapPercent } = values;
    const roomKb = (freeKb: number, totalKb: number, ...percents: [number, number]): number =>
      Math.max(0, freeKb - (Math.max(...percents) * totalKb) / 100);
    // Its rates are MiB a second.
    const fillMs = ({ availableKb, totalKb, swapFreeKb, swapTotalKb }: Reading): number =>
      (1000 / KIB) *
      (roomKb(availableKb, totalKb, memoryPercent, killMemoryPercent) / values.memoryFillRate +
        roomKb(swapFreeKb, swapTotalKb, swapPercent, killSwapPercent) / values.swapFillRate);
    const checks = [
      ...checksOf(values, memoryPercent, swapPercent, pressurePercent),
      ...(isHardEverFirst(values)
        ? checksOf(values, killMemoryPercent, killSwapPercent, values.killPressurePercent)
        : []),
    ];
    const [leastMs, mostMs] = [values.leastSleepSeconds, values.mostSleepSeconds].map((seconds) =>
      Math.max(10, 1000 * seconds),
    ) as [number, number];
    return [{ checks, sleepMs: (reading) => clampedMs(fillMs(reading), leastMs, mostMs) }];
  },
  rule(values) {
    const soft = levelRule(values.memoryPercent, values.swapPercent, values.pressurePercent, values.holdSeconds);
    const hard = levelRule(
      values.killMemoryPercent,
      values.killSwapPercent,
      values.killPressurePercent,
      values.holdSeconds,
    );
    return isHardEverFirst(values) ? `${soft} or ${hard}` : soft;
  },
  inWords({ memoryPercent, swapPercent, pressurePercent, holdSeconds }, hasSwap) {
    const memory = `at most ${memoryPercent} % of memory available`;
    if (!hasSwap || swapPercent >= 100) return memory;
    const onPressure = pressurePercent < OFF ? ` or ${pressurePercent} % full stall for ${holdSeconds} s` : '';
    return `${memory}, with at most ${swapPercent} % of swap free${onPressure}`;
  },
  setting: (values) =>
    Object.entries(linesFor(values))
      .filter(([key]) => !(key in MODELLED_PRESSURE))
      .map(([key, text]) => `${key} = ${text}`)
      .join('\n'),
  find,
  write(values, installed) {
    const [[path, file] = []] = installed?.files ?? [];
    if (!installed?.values || path === undefined || file === undefined) {
      const cause = installed?.problems[0]?.detail ?? 'there is none in /etc/nohang';
      throw new UsageError(
        `nohang needs every key, so its file is made from the installed one, and ${cause}. Install nohang, or give -configRoot a copy of a machine's files.`,
      );
    }
    const content = Object.entries(linesFor(values)).reduce(
      (text, [key, value]) => text.replace(linesOf(key), `${key} = ${value}`),
      file,
    );
    return {
      files: [{ name: path.slice(path.lastIndexOf('/') + 1), path, content }],
      reload: [`systemctl try-restart ${UNITS.join(' ')}`],
      services: UNITS,
      readBack: [
        {
          what: 'file',
          command: `arguments_of ${UNITS.join(' ')} | grep -A1 -xE -e '-c|--config' | tail -1`,
          expected: path,
        },
        {
          what: 'check of that file',
          command: `nohang --check --config ${shellWord(path)} >/dev/null && echo passed`,
          expected: 'passed',
        },
      ],
    };
  },
};

const AT_HARD: Thresholds = { ...DESKTOP, memoryPercent: 2, swapPercent: 4, pressurePercent: 90 };

export const nohang: Daemon = {
  name: 'nohang',
  presets: [
    polledRule(
      'nohang-warn',
      levelRule(20, 25, 10, 0),
      0,
      'the desktop configuration, without its pauses of up to 3 s',
    ),
    killDetector('nohang-term', model, DESKTOP, 'the desktop configuration'),
    killDetector('nohang-kill', model, AT_HARD, 'the desktop configuration'),
  ],
  tools: [model],
};
