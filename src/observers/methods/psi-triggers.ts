import type { Sample } from '../../core/sample.js';
import { formatTrigger } from '../../core/trigger.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { eventMaskMeter } from '../meters/event-mask.js';
import {
  namedTriggers,
  psiCriticalTrigger,
  psiMediumTrigger,
  psiTrigger,
  psiTrigTimeoutMs,
} from '../sources/trigger-options.js';
import { triggerSource } from '../sources/triggers.js';

export const psiTriggersObserver = defineObserver({
  name: 'triggers',
  help: 'PSI triggers, through native poll',
  options: [psiMediumTrigger, psiCriticalTrigger, psiTrigTimeoutMs, psiTrigger],
  columns: [
    { name: 'psi_trig', unit: 'mask', help: 'PSI triggers: medium 1, critical 2', bits: ['medium', 'critical'] },
  ],
  moreColumns: (settings) =>
    namedTriggers(settings).map(({ name, trigger }) => {
      return {
        name,
        unit: 'events',
        help: `Events of "${formatTrigger(trigger)}" so far`,
        whole: true,
        countsEvents: true,
      };
    }),
  sources: [triggerSource],
  createMeter({ settings }) {
    const timeoutMs = settings.get(psiTrigTimeoutMs);
    const mask = eventMaskMeter('psi_trig', ['trigger.medium', 'trigger.critical'], timeoutMs, 'trigger.armed');
    const counters = new Map(
      namedTriggers(settings).map(({ name }) => [`trigger.${name}`, { name, count: 0, lastMs: -Infinity }]),
    );
    return {
      nextChangeMs: mask.nextChangeMs,
      observe(sample: Sample): boolean {
        let wantsRow = mask.observe?.(sample) ?? false;
        for (const event of sample.events) {
          const counter = counters.get(event.name);
          if (!counter) continue;
          // Only the first event of an episode prints a row, or many triggers would flood the output.
          wantsRow ||= event.timeMs - counter.lastMs >= timeoutMs;
          counter.count += event.count;
          counter.lastMs = event.timeMs;
        }
        return wantsRow;
      },
      row(sample) {
        const cells = mask.row(sample);
        for (const { name, count } of counters.values()) cells[name] = cells.psi_trig === undefined ? undefined : count;
        return cells;
      },
    };
  },
});
