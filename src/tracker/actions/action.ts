import type { ActionOutcome } from '../../core/events.js';
import type { Sample } from '../../core/sample.js';
import type { Alarm } from '../alarms/alarm.js';
import type { CommandShell } from './command-shell.js';

/** What a run or a watch lets its actions do. */
export interface ActionContext {
  /** Says a thing on stderr, each time. */
  tell(text: string): void;
  /** Puts an event into the recording, with this sample. */
  record(outcome: ActionOutcome, alarm: Alarm): void;
  /** The run goes on, and ends with status 3. */
  fail(reason: string): void;
  /** Called for each sample in which the alarm's condition holds. `isNew` is for the first. */
  kill(alarm: Alarm, sample: Sample, isNew: boolean): void;
  /** One for each command, however many alarms use it. */
  shellOf(command: string): CommandShell;
  loadPid(): number | undefined;
}

/** Called for each sample in which its alarm's condition holds. It runs on the sampling path, so it must not wait. */
export type Act = (alarm: Alarm, sample: Sample, isNew: boolean) => void;

/** What may follow the = of `-on`. */
export interface Action {
  readonly name: string;
  /** Names what follows a colon, for an action that takes that. */
  readonly placeholder?: string;
  /** Before any pressure. */
  prepare(context: ActionContext, argument: string): Act;
}
