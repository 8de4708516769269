import type { KernelEvent, Sample } from '../../core/sample.js';
import type { Cells, Meter } from '../framework/observer.js';

/**
 * A column whose bits 1, 2, 4... follow the named events. Each bit clears after its own quiet time.
 * The reading `armedReading` is present for as long as the kernel listens.
 */
export function eventMaskMeter(
  column: string,
  eventNames: readonly string[],
  timeoutMs: number,
  armedReading: string,
): Meter {
  const clearsAtMs = eventNames.map(() => -Infinity);
  // Kept, since a literal with a computed key is slow to make for every sample of a long recording.
  const cells: Cells = {};
  let mask = 0;
  return {
    observe({ timeMs, events }: Sample): boolean {
      const previous = mask;
      mask = 0;
      for (let index = 0; index < events.length; index++) {
        const event = events[index] as KernelEvent;
        const bit = eventNames.indexOf(event.name);
        if (bit < 0) continue;
        clearsAtMs[bit] = event.timeMs + timeoutMs;
        // Shown at least once, even if the monitor was held up for longer than the timeout.
        mask |= 1 << bit;
      }
      for (let bit = 0; bit < clearsAtMs.length; bit++) if (timeMs < (clearsAtMs[bit] as number)) mask |= 1 << bit;
      return mask !== previous;
    },
    row({ readings }) {
      cells[column] = readings[armedReading] === undefined ? undefined : mask;
      return cells;
    },
    nextChangeMs: () => (mask === 0 ? Infinity : Math.min(...clearsAtMs.filter((_, bit) => mask & (1 << bit)))),
  };
}
