import { formatSeconds } from '../../core/units.js';
import type { Action } from './action.js';

export const failAction: Action = {
  name: 'fail',
  prepare(context) {
    let hasFailed = false;
    return (alarm, { timeMs }) => {
      if (hasFailed) return;
      hasFailed = true;
      context.record('fail', alarm);
      context.fail(`${alarm.name} fired at ${formatSeconds(timeMs)}: ${alarm.values()}`);
      context.tell(`-on ${alarm.name}=fail: the status will be 3`);
    };
  },
};
