import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, Unavailable } from '../../core/errors.js';
import { atLeast, option, plainText, sizeBytes } from '../../core/options.js';
import { MIB } from '../../core/units.js';
import { CGROUP_FILES } from '../../kernel/cgroups/cgroup.js';
import { defineObserver, type KernelSource } from '../framework/built-in-observer.js';
import type { Cells, Probe } from '../framework/observer.js';
import { bytesToMib } from '../meters/cells.js';
import { combineProbes, fieldsProbe, numberProbe } from '../sources/file-probes.js';

const limitBytes = atLeast(MIB, '1 MiB', sizeBytes);
export const memoryMaxBytes = option('memoryMax', limitBytes, 'Put the load in a fresh cgroup with this memory limit');
export const memoryHighBytes = option(
  'memoryHigh',
  limitBytes,
  'With -memoryMax: throttle the load above this (cgroup v2)',
);
export const swapMaxBytes = option('swapMax', sizeBytes, 'With -memoryMax: the most swap that the load may use');
export const loadMaxBytes = option(
  'loadMax',
  limitBytes,
  'Limit the memory of the load alone. The canary stays outside that limit, and the columns describe the cgroup or machine around it',
);
export const loadSwapMaxBytes = option(
  'loadSwapMax',
  sizeBytes,
  'Limit the swap of the load alone, as -loadMax does its memory',
);
export const watchedCgroup = option(
  'cgroup',
  plainText('PATH'),
  "Watch an existing cgroup, by its path, a unit's name or a container's id. The run is passive unless a load option is given",
);

const EVENT_HELP = {
  low: 'Times that memory was reclaimed in spite of memory.low',
  high: 'Times that the cgroup was throttled above memory.high',
  max: 'Times that usage reached memory.max',
  oom: 'Times that reclaim failed at the limit',
  oom_kill: 'Processes of the cgroup that were killed for memory',
};
export const EVENT_NAMES = Object.keys(EVENT_HELP);
const EVENTS = EVENT_NAMES.map((name) => ({ column: `cg_${name}`, reading: `cg.${name}` }));
const STAT_LABELS = { 1: ['total_swap', 'total_inactive_file'], 2: ['pgscan', 'inactive_file'] };

const usageSource: KernelSource = {
  gives: 'the cg_ columns',
  readsCgroup: true,
  open({ cgroup, note }) {
    if (!cgroup) throw new Unavailable('the run has no cgroup', 'Give -memoryMax or -cgroup.');
    const { version, path } = cgroup;
    const files = CGROUP_FILES[version];
    const open = (file: string, createProbe: (path: string) => Probe): Probe[] =>
      attempt(() => [createProbe(join(path, file))]) ?? [];
    const usage = open(files.usage, (file) => numberProbe(file, 'cg.usageBytes'));
    const swap = open('memory.swap.current', (file) => numberProbe(file, 'cg.swapBytes'));
    const probes = [
      ...usage,
      ...open(files.limit, (file) => numberProbe(file, 'cg.limitBytes')),
      ...swap,
      ...open(files.events, (file) =>
        fieldsProbe(file, version === 2 ? EVENT_NAMES : ['oom_kill', 'under_oom'], 'cg.'),
      ),
      ...open('memory.stat', (file) => fieldsProbe(file, STAT_LABELS[version], 'cg.')),
    ];
    if (version === 2 && usage.length === 0 && existsSync(join(path, 'memory.stat'))) {
      throw new Unavailable(
        `${path} is the root cgroup, for which the kernel keeps no usage, limit or events`,
        'The mem_ columns describe the whole machine; name a cgroup below it.',
      );
    }
    if (probes.length === 0)
      throw new Unavailable(`${path} has no memory controller`, "Add +memory to its parent's cgroup.subtree_control.");
    if (version === 2 && swap.length === 0)
      note('there is no cg_swap, because this kernel does not account swap by cgroup');
    return combineProbes(path, probes);
  },
};

export const cgroupUsageObserver = defineObserver({
  name: 'cgroup-usage',
  help: "A cgroup's usage, limit and events",
  options: [memoryMaxBytes, memoryHighBytes, swapMaxBytes, loadMaxBytes, loadSwapMaxBytes, watchedCgroup],
  columns: [
    { name: 'cg_usage', unit: 'MiB', help: 'Memory charged to the cgroup, page cache included' },
    { name: 'cg_limit', unit: 'MiB', help: "The cgroup's own limit; empty when it has none" },
    { name: 'cg_swap', unit: 'MiB', help: 'Swap charged to the cgroup' },
    ...Object.entries(EVENT_HELP).map(([name, help]) => ({
      name: `cg_${name}`,
      unit: 'events',
      help,
      whole: true,
      countsEvents: true,
    })),
  ],
  sources: [usageSource],
  needsEverySample: true,
  isAskedFor: (settings) => settings.isGiven(memoryMaxBytes) || settings.isGiven(watchedCgroup),
  createMeter() {
    let kills: number | undefined;
    let throttlesAtStart: number | undefined;
    let wasThrottled = false;
    return {
      observe({ readings: { 'cg.oom_kill': killsNow, 'cg.high': throttles } }) {
        throttlesAtStart ??= throttles;
        const isFirstThrottle = !wasThrottled && (throttles ?? 0) > (throttlesAtStart ?? 0);
        const isKill = (killsNow ?? 0) > (kills ?? Infinity);
        wasThrottled ||= isFirstThrottle;
        kills = killsNow ?? kills;
        return isKill || isFirstThrottle;
      },
      row({ readings }) {
        const usage = bytesToMib(readings['cg.usageBytes']);
        const cells: Cells = {
          cg_usage: usage,
          cg_limit: usage === undefined ? undefined : (bytesToMib(readings['cg.limitBytes']) ?? null),
          cg_swap: bytesToMib(readings['cg.swapBytes'] ?? readings['cg.total_swap']),
        };
        for (const { column, reading } of EVENTS) cells[column] = readings[reading];
        return cells;
      },
    };
  },
});
