// The kills in the text of journalctl or dmesg.
import type { Moment } from '../../core/trace.js';
import { splitLineStamp } from '../clocks/line-stamp.js';
import { LineTally } from '../read/line-tally.js';
import { badFile, readLines, withoutColours } from '../read/lines.js';

export interface JournalKill {
  /** As in a `LoggedKill`. */
  readonly by: string;
  readonly moment: Moment;
}

/** One line for each kill. The first pattern that fits counts. */
const KILL_LINES: readonly (readonly [by: string, pattern: RegExp])[] = [
  ['cgroup', /Memory cgroup out of memory: Kill(ed)? process \d/],
  ['kernel', /Out of memory( \(\w+\))?: Kill(ed)? process \d/],
  ['earlyoom', /sending SIG(TERM|KILL) to process \d/],
  ['nohang', /Sending SIG(TERM|KILL) to the victim/],
  ['systemd-oomd', /(Killed|Marked) \/\S* (for killing )?due to memory (pressure|used)/],
];
export const DRY_RUN = 'dryrun, not actually sending';
const ANY_KILL = /out of memory|ending SIG|due to memory|dryrun/i;
const JOURNAL_MARKS = /^-- (Logs begin|Journal begins|Boot|Reboot|No entries)|"__REALTIME_TIMESTAMP"/;
const MAX_KILLS = 100_000;

const killerOf = (line: string): string | undefined => KILL_LINES.find(([, pattern]) => pattern.test(line))?.[0];

export function isJournalLine(line: string): boolean {
  const { moment, text } = splitLineStamp(line);
  if (JOURNAL_MARKS.test(line) || killerOf(line)) return true;
  return (
    moment !== undefined &&
    (moment.wallMs === undefined || line.startsWith('[') || /^ ?\S+ [\w.@()-]+(\[\d+\])?: /.test(text))
  );
}

export async function readJournalKills(path: string, warn: (text: string) => void): Promise<JournalKill[]> {
  const tally = new LineTally(path);
  const kills: JournalKill[] = [];
  let [isJournal, lastUnindented] = [false, ''];
  for await (const lines of readLines(path, warn)) {
    for (const logged of lines) {
      tally.lineNumber++;
      const line = withoutColours(logged);
      if (/^\S/.test(line)) lastUnindented = line;
      isJournal ||= tally.lineNumber <= 1000 && isJournalLine(line);
      if (!ANY_KILL.test(line)) continue;
      if (line.includes(DRY_RUN) && kills.at(-1)?.by === 'earlyoom') kills.pop();
      const { moment: own, text } = splitLineStamp(line.trimStart());
      const by = killerOf(text);
      if (!by) continue;
      // A message of several lines has its time on the first.
      const moment = own ?? splitLineStamp(lastUnindented).moment;
      if (!moment)
        throw tally.refusal(
          'a kill has no time that can be read. Save the journal with journalctl -o short-iso-precise.',
        );
      if (kills.push({ by, moment }) > MAX_KILLS)
        throw tally.refusal('there are more than 100,000 kills, which is the limit. Cut it with journalctl --since.');
    }
  }
  if (!isJournal && kills.length === 0)
    throw badFile(
      path,
      'has no line like those of journalctl or dmesg. Give -incidentsFrom the saved text of one of them.',
    );
  return kills;
}
