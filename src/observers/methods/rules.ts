import { UsageError } from '../../core/errors.js';
import { RULE_COLUMN } from '../../core/events.js';
import { repeatable, type Settings } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import { parseRule } from '../../signals/rule-syntax.js';
import { defineObserver } from '../framework/built-in-observer.js';

export interface RuleText {
  readonly name?: string;
  readonly text: string;
}

/** The plugins' columns are not known here, so any word that begins with a digit passes for one. */
function parseRuleText(typed: string): RuleText {
  const [, name, text = typed] = /^([^:]{1,200}):(.*)$/s.exec(typed) ?? [];
  parseRule(text, text.slice(0, 3000).match(/(?<![\w.])\d+[a-z_]\w*/gi) ?? []);
  return { name: name?.trim() || undefined, text };
}

export const userRule = repeatable(
  'rule',
  { placeholder: '[NAME:]RULE', parse: parseRuleText },
  "A rule such as 'tight: stall_some > 20 for 3s'; column rule_NAME is 1 while it is true",
);

/** One with no name is called by its place among the rules. */
export function liveRules(settings: Settings): Required<RuleText>[] {
  const rules = settings.all(userRule).map(({ name, text }, index) => ({ name: name ?? String(index + 1), text }));
  for (const [index, { name }] of rules.entries()) {
    if (!/^[\w-]{1,32}$/.test(name))
      throw new UsageError(`-rule ${quoted(name)}: the name makes a column. Give up to 32 letters, digits, _ or -.`);
    if (rules.findIndex((other) => other.name === name) < index)
      throw new UsageError(`-rule ${name} is given twice. Give each rule a name of its own.`);
  }
  return rules;
}

/** The readings come from the tracker's alarms. */
export const rulesObserver = defineObserver({
  name: 'rules',
  help: 'Rules of your own',
  options: [userRule],
  columns: [],
  moreColumns: (settings) =>
    liveRules(settings).map(({ name, text }) => ({
      name: RULE_COLUMN + name,
      unit: '0 or 1',
      help: `Whether ${text.trim()}`,
      whole: true,
    })),
  needsEverySample: true,
  isAskedFor: (settings) => settings.all(userRule).length > 0,
  createMeter({ settings }) {
    const rules = liveRules(settings).map(({ name }) => ({
      column: RULE_COLUMN + name,
      isTrue: false,
      firstMs: Number.NaN,
    }));
    return {
      observe({ timeMs, readings }) {
        let hasChanged = false;
        for (const rule of rules) {
          const isTrue = readings[rule.column] === 1;
          hasChanged ||= isTrue !== rule.isTrue;
          rule.isTrue = isTrue;
          if (isTrue && Number.isNaN(rule.firstMs)) rule.firstMs = timeMs;
        }
        return hasChanged;
      },
      row: ({ readings }) => Object.fromEntries(rules.map(({ column }) => [column, readings[column] ?? null])),
      summary: () =>
        rules.map(({ column, firstMs }) =>
          Number.isNaN(firstMs) ? `${column} never fired.` : `${column} first fired at ${formatSeconds(firstMs)}.`,
        ),
    };
  },
});
