// All that can end a run by way of its children: their exits, a lost limit, and a rule that kills.
import { constants } from 'node:os';
import type { Children } from '../allocator/children.js';
import { actionEvent, KILL_EVENT, RULE_KILLER } from '../core/events.js';
import { FREEZE_STRETCH_MS } from '../core/freeze.js';
import { formatSeconds } from '../core/units.js';
import type { LimitGuard } from '../kernel/cgroups/limit-guard.js';
import { isDying } from '../kernel/proc/processes.js';
import { fuseMs } from '../observers/methods/canary.js';
import type { Alarm } from './alarms/alarm.js';
import { FuseAlarm } from './alarms/rule-alarm.js';
import { type Ending, endingOfLoad } from './ending.js';
import type { OomWitness } from './oom-witness.js';
import type { RunPlan } from './plan.js';

export class LoadWatch {
  #hasFuse = false;
  #isOver = false;

  /** `end` gives whether that was the first ending. */
  constructor(
    private readonly plan: RunPlan,
    private readonly children: Children,
    witness: OomWitness,
    private readonly end: (ending: Ending) => boolean,
    note: (text: string) => void,
  ) {
    const { load, canary } = children;
    load?.exited.then((exit) => this.#isOver || end(endingOfLoad(exit, plan.load.command !== undefined, witness)));
    canary?.exited.then(({ signal, code }) => {
      if (this.#isOver) return;
      const gone = `the canary has exited (${signal ?? `status ${code}`})`;
      note(`${gone}, so canary_ms has no value from here on`);
      if (this.#hasFuse && !isDying(load?.pid ?? 0))
        this.#fail(
          `${gone}, and the fuse cannot work without it. If the run has a -memoryMax, raise it or add -canaryOutside`,
        );
    });
  }

  /** Call it once the children are in their cgroup. */
  start(guard: LimitGuard | undefined): void {
    const { load } = this.children;
    const onBreach = (what: string): void => this.#fail(`${what}. Keep other programs from changing its cgroup`);
    if (load?.pid) guard?.start(load.pid, this.plan.load.command !== undefined, onBreach);
    this.#hasFuse = this.plan.settings.isGiven(fuseMs);
  }

  stop(): void {
    this.#isOver = true;
  }

  /** Gives the events for the recording. The fuse has none, since the run's ending tells of it. */
  killFor(alarm: Alarm, isBeforeStart: boolean): string[] {
    const when = isBeforeStart ? ', while -initialSize was taken' : '';
    if (alarm instanceof FuseAlarm) {
      const isFreeze = alarm.waitingMs >= FREEZE_STRETCH_MS;
      const text = `the fuse killed the load, after a ${isFreeze ? 'freeze' : 'wait'} of ${formatSeconds(alarm.waitingMs)}${when}`;
      const earlyFrozenMs = isBeforeStart && isFreeze ? alarm.waitingMs : undefined;
      this.#kill({ reason: 'fuse', text, exitStatus: 0, earlyFrozenMs });
      return [];
    }
    const exitStatus = this.plan.load.command ? 128 + constants.signals.SIGKILL : 0;
    const hasEndedRun = this.#kill({
      reason: 'rule',
      text: `-on ${alarm.name}=kill killed the load${when}`,
      exitStatus,
    });
    return [actionEvent('kill', alarm.name), ...(hasEndedRun ? [KILL_EVENT + RULE_KILLER + alarm.name] : [])];
  }

  #fail(cause: string): void {
    this.#kill({ reason: 'failed', text: `the load was killed, because ${cause}`, exitStatus: 1 });
  }

  #kill(ending: Ending): boolean {
    this.children.killLoad();
    return this.end(ending);
  }
}
