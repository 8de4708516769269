// Steps the alarms of a run or a watch with each sample, and has their actions act.
import { actionEvent } from '../../core/events.js';
import type { KernelEvent, Sample } from '../../core/sample.js';
import { formatSeconds } from '../../core/units.js';
import { rulesObserver } from '../../observers/methods/rules.js';
import type { Alarm } from '../alarms/alarm.js';
import { ruleAlarmsOf, ruleContextOf, triggerAlarmOf } from '../alarms/alarm-set.js';
import { MomentAlarm } from '../alarms/event-alarms.js';
import type { Ending } from '../ending.js';
import type { RunPlan } from '../plan.js';
import type { Sampler } from '../sampler.js';
import type { Act, ActionContext } from './action.js';
import { CommandShell } from './command-shell.js';
import { killAction } from './kill.js';

/** A run or a watch, as its actions see it. */
export interface ActionHost extends Pick<ActionContext, 'tell' | 'loadPid'> {
  /** The readings that count kills. Without any, each kill has to be raised. */
  readonly killCounters: readonly string[];
  /** Gives the events that go on record with this sample. */
  kill(alarm: Alarm, sample: Sample, isNew: boolean): readonly string[];
}

interface Watched {
  readonly alarm: Alarm;
  readonly acts: readonly Act[];
  toldMs: number;
}

const FAILED_STATUS = 3;
/** A rule that flaps, and has no action, is not told more often. */
const TOLD_EVERY_MS = 5000;

export const hasAlarms = ({ observers, responses }: RunPlan): boolean =>
  observers.includes(rulesObserver) || responses.length > 0;

export class Responder {
  readonly kill: MomentAlarm;
  readonly timeout = new MomentAlarm('timeout', '-duration was over');
  readonly #watched: Watched[] = [];
  /** Copies of the rules that kill. What they saw before time 0 must not change what a replay finds after it. */
  readonly #early: Watched[] = [];
  readonly #rehearsed: Alarm[] = [];
  readonly #shells = new Map<string, CommandShell>();
  readonly #events: string[] = [];
  readonly #failures: string[] = [];
  /** What the actions say while they act. */
  #held: string[] | undefined;

  /** Refuses what the run cannot supply. It starts nothing. */
  constructor(
    plan: RunPlan,
    sampler: Sampler,
    private readonly host: ActionHost,
  ) {
    this.kill = new MomentAlarm('kill', 'a program was killed for memory', host.killCounters);
    if (!hasAlarms(plan)) return;
    const [ruleContext, context] = [ruleContextOf(plan, sampler), this.#context()];
    const { responses } = plan;
    const alarms = ruleAlarmsOf(plan, ruleContext);
    for (const { alarm } of responses) {
      const known = alarm === 'kill' || alarm === 'timeout' ? this[alarm] : alarms.get(alarm);
      alarms.set(alarm, known ?? triggerAlarmOf(alarm, plan, sampler));
    }
    for (const [name, alarm] of alarms) {
      const own = responses.filter((response) => response.alarm === name);
      const acts = own.map(({ action, argument }) => action.prepare(context, argument));
      this.#watched.push({ alarm, acts, toldMs: -Infinity });
    }
    for (const [name, alarm] of ruleAlarmsOf(plan, ruleContext))
      if (responses.some((response) => response.alarm === name && response.action === killAction))
        this.#early.push({ alarm, acts: [context.kill], toldMs: -Infinity });
    this.#rehearsed.push(...ruleAlarmsOf(plan, ruleContext).values());
  }

  get killsBeforeStart(): boolean {
    return this.#early.length > 0;
  }

  /** Call it before the monitor protects itself, so that no command inherits that. */
  async startShells(): Promise<void> {
    for (const shell of this.#shells.values()) await shell.warmUp();
  }

  async rehearse(sample: Sample): Promise<void> {
    for (const alarm of this.#rehearsed) {
      alarm.step(sample);
      alarm.values();
    }
    await this.startShells();
  }

  lockFiles(): void {
    for (const shell of this.#shells.values()) shell.lockFiles();
  }

  /** Notes each rule's state in the readings. Gives the sample with the events of what was done. */
  step(sample: Sample): Sample {
    if (this.#watched.length === 0) return sample;
    for (const watched of this.#watched) this.#respond(watched, sample, true);
    if (this.#events.length === 0) return sample;
    const done = this.#events.splice(0).map((name): KernelEvent => ({ timeMs: sample.timeMs, name, count: 1 }));
    return { ...sample, events: [...sample.events, ...done] };
  }

  /** What it does goes on record with the first sample. */
  stepBeforeStart(sample: Sample): void {
    for (const watched of this.#early) this.#respond(watched, sample, false);
  }

  /** A run that could not do its work keeps its own status. */
  withFailures<T extends Pick<Ending, 'text' | 'exitStatus'> & { reason: string }>(ending: T): T {
    if (this.#failures.length === 0 || ending.reason === 'failed') return ending;
    const text = `${ending.text}. It fails with status ${FAILED_STATUS}, because ${this.#failures.join('; and ')}`;
    return { ...ending, text, exitStatus: FAILED_STATUS };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#shells.values()].map((shell) => shell.close()));
  }

  #respond(watched: Watched, sample: Sample, hasStarted: boolean): void {
    const { alarm, acts } = watched;
    const isNew = alarm.step(sample);
    if (!alarm.isOn) return;
    // Writing to stderr can wait for its reader, so the actions come first.
    const held: string[] = [];
    this.#held = held;
    for (const act of acts) act(alarm, sample, isNew);
    this.#held = undefined;
    const isDue = acts.length > 0 || sample.timeMs - watched.toldMs >= TOLD_EVERY_MS;
    if (isNew && isDue) {
      watched.toldMs = sample.timeMs;
      held.unshift(`${alarm.name} fired${hasStarted ? ` at ${formatSeconds(sample.timeMs)}` : ''}: ${alarm.values()}`);
    }
    for (const text of held) this.host.tell(text);
  }

  #context(): ActionContext {
    const tell = (text: string): void => (this.#held ? void this.#held.push(text) : this.host.tell(text));
    return {
      tell,
      loadPid: this.host.loadPid,
      record: (outcome, { name }) => void this.#events.push(actionEvent(outcome, name)),
      fail: (reason) => void this.#failures.push(reason),
      kill: (alarm, sample, isNew) => void this.#events.push(...this.host.kill(alarm, sample, isNew)),
      shellOf: (command) => {
        if (!this.#shells.has(command)) this.#shells.set(command, new CommandShell(command, tell));
        return this.#shells.get(command) as CommandShell;
      },
    };
  }
}
