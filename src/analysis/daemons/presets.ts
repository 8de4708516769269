// The default rules of the tools that people run. docs/detectors.md gives their sources.
import { parseTrigger } from '../../core/trigger.js';
import { type Detector, ruleDetector, type TriggerSetup, triggerDetector } from '../detectors/detector.js';
import { parseRule } from '../detectors/rule-syntax.js';

const rule = (name: string, text: string, pollSeconds = 0, approximation?: string): Detector =>
  ruleDetector(name, parseRule(text), pollSeconds * 1000, approximation);

/** With no swap, 0 <= 0 makes the swap half true, as in the tools themselves. */
const bothLow = (memoryShare: number, swapShare: number, whole = 'MemTotal'): string =>
  `MemAvailable <= ${memoryShare} * ${whole} and SwapFree <= ${swapShare} * SwapTotal`;

function sustained(
  name: string,
  percent: number,
  holdSeconds: number,
  reclaimSeconds: number,
  watches: string,
): Detector {
  const text = `(psi.full.avg10 > ${percent} for ${holdSeconds}s) and seconds_since_reclaim <= ${reclaimSeconds}`;
  return rule(name, text, 1, `the run's pressure stands for that of ${watches}`);
}

function nohang(
  name: string,
  memoryShare: number,
  swapShare: number,
  fullPercent: number,
  holdSeconds: number,
): Detector {
  const pressureRule = `SwapTotal > 0 and machine.full.avg10 >= ${fullPercent} and MemAvailable <= ${memoryShare} * MemTotal${holdSeconds > 0 ? ` for ${holdSeconds}s` : ''}`;
  return rule(
    name,
    `(${bothLow(memoryShare, swapShare)}) or (${pressureRule})`,
    0,
    'the desktop configuration, without its pauses of up to 3 s',
  );
}

function levels(
  tool: string,
  specs: Record<string, string>,
  setup: Pick<TriggerSetup, 'engine' | 'scope'>,
  difference?: string,
): Detector[] {
  const armed = Object.values(specs).map(parseTrigger);
  return Object.entries(specs).map(([level, spec]) =>
    triggerDetector(`${tool}-${level}`, { ...setup, listened: [parseTrigger(spec)], armed }, difference),
  );
}

const LMKD_TRIGGERS = ['some 70000 1000000', 'full 700000 1000000'].map(parseTrigger);
const ON_MACHINE = { engine: 'privileged', scope: 'machine' } as const;
const IN_OWN_CGROUP = { engine: 'unprivileged', scope: 'run' } as const;

export const PRESETS: readonly Detector[] = [
  rule('earlyoom-term', bothLow(0.1, 0.1, '(MemAvailable + AnonPages)')),
  rule('earlyoom-kill', bothLow(0.05, 0.05, '(MemAvailable + AnonPages)')),
  rule('earlyoom-1.7-term', bothLow(0.1, 0.1)),
  rule('earlyoom-1.7-kill', bothLow(0.05, 0.05)),
  sustained('oomd-user-slice', 60, 30, 10, 'user.slice'),
  sustained('oomd-system-slice', 80, 60, 10, 'system.slice'),
  rule('oomd-swap', 'SwapFree < 0.1 * SwapTotal', 1),
  sustained('systemd-oomd-pressure', 60, 30, 30, 'a managed unit'),
  sustained('systemd-oomd-ubuntu', 50, 20, 30, 'a user session'),
  sustained('systemd-oomd-fedora', 80, 20, 30, 'a managed unit'),
  rule('systemd-oomd-swap', 'MemAvailable < 0.1 * MemTotal and SwapFree < 0.1 * SwapTotal', 0.15),
  ...levels(
    'sd-event',
    { pressure: 'some 200000 2000000' },
    IN_OWN_CGROUP,
    "the run's pressure stands for the service's",
  ),
  nohang('nohang-warn', 0.2, 0.25, 10, 0),
  nohang('nohang-term', 0.05, 0.1, 40, 30),
  nohang('nohang-kill', 0.02, 0.04, 90, 30),
  triggerDetector('lmkd-wake-up', { ...ON_MACHINE, listened: LMKD_TRIGGERS }, 'it only wakes lmkd, which then decides'),
  triggerDetector(
    'lmkd-stall-kill',
    { ...ON_MACHINE, listened: LMKD_TRIGGERS.slice(1), armed: LMKD_TRIGGERS },
    "only one of lmkd's six reasons to kill",
  ),
  rule(
    'psi-notify',
    'psi.some.avg10 > 10',
    5,
    "the run's pressure stands for the user's slice, and its slow clearing is left out",
  ),
  ...levels(
    'low-memory-monitor',
    { low: 'some 70000 1000000', medium: 'some 100000 1000000', critical: 'full 100000 1000000' },
    ON_MACHINE,
  ),
  ...levels(
    'glib',
    { low: 'some 70000 2000000', medium: 'some 100000 2000000', critical: 'full 100000 2000000' },
    IN_OWN_CGROUP,
    'GLib also keeps quiet while half of memory is free',
  ),
  rule(
    'kubelet-eviction',
    'MemTotal - (AnonPages + Cached + Buffers + SwapCached - InactiveFile) < 102400',
    10,
    'its working set is estimated from meminfo',
  ),
];
