import type { Sample } from '../../core/sample.js';
import { formatTrigger, type Trigger } from '../../core/trigger.js';
import type { Alarm } from './alarm.js';

/** Events are one alarm until the trigger has been quiet for `quietMs`, as in psi_trig. */
export class TriggerAlarm implements Alarm {
  readonly definition: string;
  readonly windowMs: number;
  readonly isOnlyWaiting = true;
  isOn = false;
  readonly #event: string;
  #lastMs = -Infinity;

  /** `armed` is what the kernel took, which may have a wider window. */
  constructor(
    readonly name: string,
    fullName: string,
    armed: Trigger,
    private readonly quietMs: number,
  ) {
    this.definition = formatTrigger(armed);
    // The kernel carries a part of one window's stall into the next.
    this.windowMs = (2 * armed.windowUs) / 1000;
    this.#event = `trigger.${fullName}`;
  }

  step({ timeMs, events }: Sample): boolean {
    this.isOn = events.some(({ name }) => name === this.#event);
    if (!this.isOn) return false;
    const isNew = timeMs - this.#lastMs >= this.quietMs;
    this.#lastMs = timeMs;
    return isNew;
  }

  values(): string {
    return `the trigger "${this.definition}" fired`;
  }
}

/** A moment of the run. It fires with the sample after `raise`, or when one of the `counters` of kills has grown. */
export class MomentAlarm implements Alarm {
  readonly windowMs = 0;
  readonly isOnlyWaiting = false;
  isOn = false;
  /** The name of a kill's victim, where that is known. */
  victim: string | undefined;
  #isRaised = false;
  #count = Infinity;

  /** The first of the `counters` that the run reads counts. */
  constructor(
    readonly name: string,
    readonly definition: string,
    private readonly counters: readonly string[] = [],
  ) {}

  raise(victim?: string): void {
    [this.#isRaised, this.victim] = [true, victim];
  }

  step({ readings }: Sample): boolean {
    const count = this.counters.map((name) => readings[name]).find((value) => value !== undefined) ?? this.#count;
    this.isOn = this.#isRaised || count > this.#count;
    [this.#isRaised, this.#count] = [false, count];
    return this.isOn;
  }

  values(): string {
    return this.definition;
  }
}
