import type { Sample } from '../../core/sample.js';

/** Something that `-on` can name: a rule, a trigger, or an event of the run. Pure. */
export interface Alarm {
  readonly name: string;
  readonly definition: string;
  /** How long it can stay on after its cause has gone. */
  readonly windowMs: number;
  /** It goes by waiting alone, which has other causes than a shortage of memory too. */
  readonly isOnlyWaiting: boolean;
  /** Its condition holds in the last sample. */
  readonly isOn: boolean;
  /** True when a new alarm begins with this sample. */
  step(sample: Sample): boolean;
  /** What made it fire, in one line. */
  values(): string;
}
