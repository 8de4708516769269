import { attempt } from '../core/errors.js';
import { tryArm } from '../kernel/events/psi-trigger.js';
import type { KernelSource } from '../observers/framework/built-in-observer.js';
import { pressurePath } from '../observers/sources/pressure.js';
import { FIRST_STALL_US } from './adaptive-interval.js';

/** Wakes a calm watch within a tenth of a second. Without privilege the kernel has no such trigger, and the next sample tells. */
export function firstStallSource(wake: () => void): KernelSource {
  return {
    gives: 'the first sign of stall',
    open(context) {
      const trigger = { kind: 'some', thresholdUs: FIRST_STALL_US, windowUs: 1_000_000 } as const;
      const fd = attempt(() => tryArm(pressurePath(context), trigger));
      if (fd !== undefined) context.poller.add({ fd, kind: 'trigger', onEvent: wake, onDead: () => {} });
      return { read: () => {} };
    },
  };
}
