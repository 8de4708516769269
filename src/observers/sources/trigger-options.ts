import { UsageError } from '../../core/errors.js';
import { option, repeatable, type Settings, timeMs } from '../../core/options.js';
import { DEFAULT_TRIGGERS, parseTrigger, type Trigger } from '../../core/trigger.js';

export interface WantedTrigger {
  /** `medium`, `critical`, or the column `trig_NAME`. Its events are named `trigger.` and this. */
  readonly name: string;
  readonly flag: string;
  readonly trigger: Trigger;
  /** A trigger that the user typed is never changed. */
  readonly isTyped: boolean;
}

function parseNamedTrigger(text: string): WantedTrigger {
  const [, name, spec] = /^\s*([\w-]{1,40})\s*=(.*)$/s.exec(text) ?? [];
  if (name === undefined || spec === undefined) {
    throw new Error('give NAME=SPEC, such as "early=some 50000 2000000", with letters, digits, _ or - in the name');
  }
  return { name: `trig_${name}`, flag: `psiTrigger ${name}`, trigger: parseTrigger(spec), isTyped: true };
}

const triggerSpec = { placeholder: 'SPEC', parse: parseTrigger };
export const psiMediumTrigger = option(
  'psiMediumTrigger',
  triggerSpec,
  'Kernel trigger for the value 1 of psi_trig',
  DEFAULT_TRIGGERS.medium,
);
export const psiCriticalTrigger = option(
  'psiCriticalTrigger',
  triggerSpec,
  'Kernel trigger for the value 2 of psi_trig',
  DEFAULT_TRIGGERS.critical,
);
export const psiTrigTimeoutMs = option(
  'psiTrigTimeout',
  timeMs,
  'A bit of psi_trig clears when its trigger has been quiet this long',
  '5',
);
export const psiTrigger = repeatable(
  'psiTrigger',
  { placeholder: 'NAME=SPEC', parse: parseNamedTrigger },
  'One more trigger; column trig_NAME counts its events',
);

export function namedTriggers(settings: Settings): WantedTrigger[] {
  const triggers = settings.all(psiTrigger);
  const repeated = triggers.find(({ name }, index) => triggers.findIndex((other) => other.name === name) < index);
  if (repeated) throw new UsageError(`-${repeated.flag} is given twice. Give each trigger a name of its own.`);
  return triggers;
}

export function wantedTriggers(settings: Settings): WantedTrigger[] {
  const standard = Object.entries({ medium: psiMediumTrigger, critical: psiCriticalTrigger }).map(
    ([name, declared]) => {
      return { name, flag: declared.flag, trigger: settings.get(declared), isTyped: settings.isGiven(declared) };
    },
  );
  return [...standard, ...namedTriggers(settings)];
}
