import { errorText, UsageError } from '../../core/errors.js';
import { type Option, repeatable, type Settings, switchOption } from '../../core/options.js';
import { tryProcessHandles } from '../../kernel/calls/pidfd.js';
import { killAction } from '../../tracker/actions/kill.js';
import type { RunPlan } from '../../tracker/plan.js';
import type { KillPolicy } from './victim.js';

/** earlyoom's patterns are POSIX's, which differ from JavaScript's in these. */
const POSIX_CLASSES = new Map(
  Object.entries({ alpha: 'a-zA-Z', alnum: 'a-zA-Z\\d', digit: '\\d', lower: 'a-z', upper: 'A-Z', space: '\\s' }),
);

function parsePattern(text: string): RegExp {
  const example = "Give a regular expression for a process's name, such as '^(sshd|postgres)$'";
  if (text.trim() === '') throw new Error(`it is empty. ${example}`);
  const source = text.replace(/\[:(\w+):\]/g, (whole, name: string) => {
    if (!POSIX_CLASSES.has(name)) throw new Error(`${whole} is not known. List its characters`);
    return POSIX_CLASSES.get(name) as string;
  });
  try {
    return new RegExp(source, 's');
  } catch (error) {
    throw new Error(`${errorText(error).split(': ').at(-1)?.toLowerCase()}. ${example}`);
  }
}

const pattern = { placeholder: 'REGEX', parse: parsePattern };
const avoid = repeatable('avoid', pattern, 'Never kill a process whose name matches');
const prefer = repeatable('prefer', pattern, 'Kill a process whose name matches first, as earlyoom does');
const dryRun = switchOption('dryRun', 'Only say whom -on NAME=kill would kill');

export const KILL_OPTIONS: readonly Option[] = [avoid, prefer, dryRun];

/** Undefined for a watch that kills nothing. */
export function planKilling(settings: Settings, { responses }: RunPlan): KillPolicy | undefined {
  const alarms = responses.flatMap(({ alarm, action }) => (action === killAction ? alarm : []));
  const stray = KILL_OPTIONS.find((declared) => settings.isGiven(declared));
  if (alarms.length === 0 && stray) throw new UsageError(`-${stray.flag} needs -on NAME=kill. Give both.`);
  if (alarms.length === 0) return undefined;
  const moment = alarms.find((alarm) => alarm === 'kill' || alarm === 'timeout');
  if (moment)
    throw new UsageError(
      `-on ${moment}=kill: that is not a sign that memory is short. Name a rule, a trigger or freeze.`,
    );
  tryProcessHandles();
  return { avoid: settings.all(avoid), prefer: settings.all(prefer), isDryRun: settings.get(dryRun) };
}
