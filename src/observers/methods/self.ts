import { switchOption } from '../../core/options.js';
import type { Readings } from '../../core/sample.js';
import { defineObserver } from '../framework/built-in-observer.js';
import type { Source } from '../framework/observer.js';
import { kbToMib, WorstSinceRow } from '../meters/cells.js';
import { combineProbes, fieldsProbe } from '../sources/file-probes.js';

const showSelf = switchOption('showSelf', "Add late_ms and the monitor's own memory and CPU");

function readCpuTime(readings: Readings): void {
  const { user, system } = process.cpuUsage();
  readings['self.cpuUs'] = user + system;
}

const selfSource: Source = {
  gives: 'the self_ columns',
  open: () =>
    combineProbes('/proc/self/status', [
      { read: readCpuTime },
      fieldsProbe('/proc/self/status', ['VmRSS', 'RssAnon'], 'self.'),
    ]),
};

export const selfObserver = defineObserver({
  name: 'self',
  help: "The monitor's own lateness and cost",
  options: [showSelf],
  columns: [
    { name: 'late_ms', unit: 'ms', help: 'How late the latest sample since the previous row was' },
    { name: 'self_rss', unit: 'MiB', help: "The monitor's resident size, mapped code included" },
    { name: 'self_anon', unit: 'MiB', help: "The monitor's resident anonymous memory" },
    { name: 'self_cpu', unit: '%', help: "The monitor's share of one core since the previous row" },
  ],
  sources: [selfSource],
  needsEverySample: true,
  isAskedFor: (settings) => settings.get(showSelf),
  createMeter() {
    const worst = new WorstSinceRow();
    let previous: { timeMs: number; cpuUs: number } | undefined;
    return {
      observe({ readings }) {
        worst.add(readings['self.lateMs']);
        return false;
      },
      row({ timeMs, readings }) {
        const cpuUs = readings['self.cpuUs'];
        let cpuPercent: number | null | undefined;
        if (cpuUs !== undefined) {
          cpuPercent =
            previous && timeMs > previous.timeMs ? (cpuUs - previous.cpuUs) / 10 / (timeMs - previous.timeMs) : null;
          previous = { timeMs, cpuUs };
        }
        return {
          late_ms: worst.take(),
          self_rss: kbToMib(readings['self.VmRSS']),
          self_anon: kbToMib(readings['self.RssAnon']),
          self_cpu: cpuPercent,
        };
      },
    };
  },
});
