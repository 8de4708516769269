import { KIB } from '../../core/units.js';
import { MomentAlarm } from '../alarms/event-alarms.js';
import type { Action } from './action.js';

export const runAction: Action = {
  name: 'run',
  placeholder: 'COMMAND',
  prepare(context, command) {
    const shell = context.shellOf(command);
    return (alarm, { timeMs, readings }, isNew) => {
      if (!isNew) return;
      context.record('run', alarm);
      shell.run({
        ALARM: alarm.name,
        DEFINITION: alarm.definition,
        VALUES: alarm.values(),
        SECONDS: timeMs / 1000,
        AVAILABLE_MIB: readings.MemAvailable && Math.round(readings.MemAvailable / KIB),
        LOAD_PID: context.loadPid(),
        VICTIM: alarm instanceof MomentAlarm ? alarm.victim : undefined,
      });
    };
  },
};
