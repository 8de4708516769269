import { switchOption } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { WorstSinceRow } from '../meters/cells.js';

export const wantsCanary = switchOption(
  'canary',
  'Start a small process that stands for an interactive program, and add canary_ms',
);

/** The reading comes from the canary's handle. */
export const canaryObserver = defineObserver({
  name: 'canary',
  help: 'The delay that an interactive program would feel',
  options: [wantsCanary],
  columns: [
    {
      name: 'canary_ms',
      unit: 'ms',
      help: "The canary's worst delay since the previous row, a stall in progress included",
    },
  ],
  needsEverySample: true,
  isAskedFor: (settings) => settings.get(wantsCanary),
  createMeter() {
    const worst = new WorstSinceRow();
    return {
      observe({ readings }) {
        worst.add(readings['canary.delayMs']);
        return false;
      },
      row: () => ({ canary_ms: worst.take() }),
    };
  },
});
