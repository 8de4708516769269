import { FreezeTracker } from '../../core/freeze.js';
import { switchOption } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { WorstSinceRow } from '../meters/cells.js';

export const wantsCanary = switchOption(
  'canary',
  'Start a small process that stands for an interactive program, and add canary_ms',
);

export const showFrozen = switchOption('showFrozen', 'With -canary: add canary_frozen');

/** The reading comes from the canary's handle. */
export const canaryObserver = defineObserver({
  name: 'canary',
  help: 'The delay that an interactive program would feel',
  options: [wantsCanary, showFrozen],
  columns: [
    {
      name: 'canary_ms',
      unit: 'ms',
      help: "The canary's worst delay since the previous row, a stall in progress included",
    },
    { name: 'canary_frozen', unit: 's', help: 'How long the canary has been frozen so far' },
  ],
  needsEverySample: true,
  isAskedFor: (settings) => settings.get(wantsCanary),
  createMeter({ settings }) {
    const worst = new WorstSinceRow();
    const freezes = new FreezeTracker();
    return {
      observe({ timeMs, readings: { 'canary.delayMs': delayMs, 'canary.waitedMs': waitedMs } }) {
        worst.add(delayMs);
        if (delayMs !== undefined) freezes.add(timeMs, delayMs, waitedMs);
        return false;
      },
      row: ({ readings }) => ({
        canary_ms: worst.take(),
        canary_frozen:
          settings.get(showFrozen) && readings['canary.delayMs'] !== undefined
            ? Math.round(freezes.frozenMs) / 1000
            : undefined,
      }),
    };
  },
});
