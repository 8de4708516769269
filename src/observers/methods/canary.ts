import { FreezeTracker, SLOW_BEAT_MS } from '../../core/freeze.js';
import { atLeast, option, type Settings, switchOption, timeMs } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { WorstSinceRow } from '../meters/cells.js';

const canarySwitch = switchOption(
  'canary',
  'Start a small process that imitates an interactive program, and add canary_ms',
);

export const canaryOutside = switchOption(
  'canaryOutside',
  'With -memoryMax: start the canary outside the cgroup, so that the limit is all for the load',
);

export const showFrozen = switchOption('showFrozen', 'With -canary: add canary_frozen');

export const fuseMs = option(
  'fuse',
  atLeast(SLOW_BEAT_MS, `${SLOW_BEAT_MS}ms`, timeMs),
  'Start the canary, and kill the load once it has been frozen this long',
);

export function wantsCanary(settings: Settings): boolean {
  return settings.get(canarySwitch) || settings.get(canaryOutside) || settings.isGiven(fuseMs);
}

/** The reading comes from the canary's handle. */
export const canaryObserver = defineObserver({
  name: 'canary',
  help: 'The delay that an interactive program would feel',
  options: [canarySwitch, canaryOutside, showFrozen, fuseMs],
  columns: [
    {
      name: 'canary_ms',
      unit: 'ms',
      help: "The canary's worst delay since the previous row, a stall in progress included",
    },
    { name: 'canary_frozen', unit: 's', help: 'How long the canary has been frozen so far' },
  ],
  needsEverySample: true,
  isAskedFor: wantsCanary,
  createMeter({ settings }) {
    const worst = new WorstSinceRow();
    const freezes = new FreezeTracker();
    return {
      observe({ timeMs: atMs, readings: { 'canary.delayMs': delayMs, 'canary.waitedMs': waitedMs } }) {
        worst.add(delayMs);
        if (delayMs !== undefined) freezes.add(atMs, delayMs, waitedMs);
        return false;
      },
      row: ({ readings }) => ({
        canary_ms: worst.take(),
        canary_frozen:
          (settings.get(showFrozen) || settings.isGiven(fuseMs)) && readings['canary.delayMs'] !== undefined
            ? Math.round(freezes.frozenMs) / 1000
            : undefined,
      }),
    };
  },
});
