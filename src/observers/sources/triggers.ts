import { Unavailable } from '../../core/errors.js';
import { formatTrigger, nearestUnprivileged, type Trigger, unitWarning } from '../../core/trigger.js';
import type { Listener } from '../../kernel/events/event-poller.js';
import { armExactly, armsPrivileged, tryArm, withoutFalseFirstEvent } from '../../kernel/events/psi-trigger.js';
import type { KernelSource } from '../framework/built-in-observer.js';
import { pressurePath } from './pressure.js';
import { type WantedTrigger, wantedTriggers } from './trigger-options.js';

function arm(path: string, { flag, trigger, isTyped }: WantedTrigger): { fd: number; armed: Trigger } {
  const fd = isTyped ? undefined : tryArm(path, trigger);
  if (fd !== undefined) return { fd, armed: trigger };
  const armed = isTyped ? trigger : nearestUnprivileged(trigger);
  return { fd: armExactly(path, armed, `-${flag}`), armed };
}

export const triggerSource: KernelSource = {
  gives: 'psi_trig',
  readsCgroup: true,
  open(context) {
    const { poller, tickGuard, note } = context;
    const path = pressurePath(context);
    const isPrivileged = armsPrivileged(path);
    const widened: string[] = [];
    let isDead = false;
    const onDead = (): void => {
      isDead = true;
    };
    for (const wanted of wantedTriggers(context.settings)) {
      const warning = unitWarning(wanted.trigger);
      if (warning) note(`warning: -${wanted.flag} ${warning}`);
      const { fd, armed } = arm(path, wanted);
      if (armed !== wanted.trigger) widened.push(`${wanted.name} "${formatTrigger(armed)}"`);
      context.reportArmed(wanted.name, formatTrigger(armed));
      const onEvent = (count: number, monotonicMs: number): void => {
        tickGuard.sawTick(monotonicMs);
        context.emit(`trigger.${wanted.name}`, count, monotonicMs);
      };
      const listener: Listener = { fd, kind: 'trigger', onEvent, onDead };
      poller.add(isPrivileged ? listener : withoutFalseFirstEvent(path, armed, listener));
    }
    if (widened.length > 0) {
      note(
        `the kernel takes no 1 s trigger without CAP_SYS_RESOURCE, so the same share of a 2 s window is armed: ${widened.join(', ')}`,
      );
    }
    if (!isPrivileged) tickGuard.guard(path, poller);
    return {
      origin: `triggers on ${path}`,
      read(readings) {
        if (isDead)
          throw new Unavailable(`the kernel dropped the triggers on ${path}`, 'Check that its cgroup still exists.');
        readings['trigger.armed'] = 1;
      },
    };
  },
};
