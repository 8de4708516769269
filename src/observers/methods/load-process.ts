import { switchOption } from '../../core/options.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { processTree } from '../../kernel/proc/processes.js';
import { clockTicksPerSecond } from '../../kernel/proc/system.js';
import { defineObserver, type KernelSource } from '../framework/built-in-observer.js';
import { bytesToMib } from '../meters/cells.js';

const showProcess = switchOption('showProcess', "Add the resident size and CPU of the load's process tree");

const REFRESH_MS = 250;
/** How long pidusage keeps a descriptor open for a process that it no longer sees. */
const FORGET_AFTER_MS = 2000;

const processSource: KernelSource = {
  gives: 'proc_rss and proc_cpu',
  async open({ loadPid }) {
    const { default: pidusage } = await import('pidusage');
    // Its first call runs getconf through a shell, so that call is made before any pressure.
    await pidusage(process.pid, { maxage: FORGET_AFTER_MS });
    const msPerTick = 1000 / clockTicksPerSecond();
    let usage: { rssBytes: number; cpuMs: number; atMs: number; cpuPercent?: number } | undefined;
    let timer: NodeJS.Timeout | undefined;
    let isClosed = false;

    const measure = async (rootPid: number): Promise<typeof usage> => {
      const tree = await processTree(rootPid);
      const stats = Object.values(
        await pidusage(
          tree.map(({ pid }) => pid),
          { maxage: FORGET_AFTER_MS },
        ),
      ).filter(Boolean);
      if (stats.length === 0) return undefined;
      const rssBytes = stats.reduce((sum, { memory }) => sum + memory, 0);
      // Children that came and went between two looks, such as compilers, count through their parents.
      const reapedMs = tree.reduce((sum, { reapedTicks }) => sum + reapedTicks * msPerTick, 0);
      const cpuMs = stats.reduce((sum, { ctime }) => sum + ctime, reapedMs);
      const atMs = monotonicMs();
      const cpuPercent =
        usage && cpuMs >= usage.cpuMs ? (100 * (cpuMs - usage.cpuMs)) / (atMs - usage.atMs) : undefined;
      return { rssBytes, cpuMs, atMs, cpuPercent };
    };
    // On a timer of its own: the sampling step only takes the last result, and never waits.
    const refresh = async (): Promise<void> => {
      const pid = loadPid();
      const startedMs = monotonicMs();
      if (pid !== undefined) usage = await measure(pid).catch(() => undefined);
      // Finding the tree reads every process's stat, so a crowded machine is looked at less often.
      const pauseMs = pid === undefined ? 10 : Math.min(1500, Math.max(REFRESH_MS, 10 * (monotonicMs() - startedMs)));
      if (!isClosed) timer = setTimeout(refresh, pauseMs);
    };
    await refresh();
    return {
      origin: 'pidusage',
      read(readings) {
        readings['process.watched'] = 1;
        readings['process.rssBytes'] = usage?.rssBytes;
        readings['process.cpuPercent'] = usage?.cpuPercent;
      },
      close() {
        isClosed = true;
        clearTimeout(timer);
      },
    };
  },
};

export const loadProcessObserver = defineObserver({
  name: 'process',
  help: "The load's resident size and CPU, from pidusage",
  options: [showProcess],
  columns: [
    { name: 'proc_rss', unit: 'MiB', help: "The summed resident sizes of the load's process tree" },
    { name: 'proc_cpu', unit: '%', help: "That tree's share of one core" },
  ],
  sources: [processSource],
  isAskedFor: (settings) => settings.get(showProcess),
  createMeter: () => ({
    row({ readings }) {
      if (readings['process.watched'] === undefined) return {};
      return {
        proc_rss: bytesToMib(readings['process.rssBytes']) ?? null,
        proc_cpu: readings['process.cpuPercent'] ?? null,
      };
    },
  }),
});
