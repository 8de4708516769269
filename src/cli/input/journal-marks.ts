// -incidentsFrom: the kills that a journal tells of, each put into the runs whose time it falls in.
import { intervalMsOf } from '../../analysis/incidents/gaps.js';
import { UsageError } from '../../core/errors.js';
import { plainText, repeatable } from '../../core/options.js';
import { countOf, listOf, quoted } from '../../core/text.js';
import type { LoggedKill, Trace } from '../../core/trace.js';
import { formatSeconds } from '../../core/units.js';
import { placeMoment } from '../../recording/clocks/placing.js';
import { type JournalKill, readJournalKills } from '../../recording/journal/kills.js';

export const incidentsFrom = repeatable(
  'incidentsFrom',
  plainText('FILE'),
  'Mark the kills in the saved text of journalctl or dmesg: those of the kernel, earlyoom, nohang and systemd-oomd',
);

/** A journal's clock may show whole seconds. A daemon may also log a kill twice, or signal again. */
const SAME_MOMENT_MS = 1500;
const KILLERS = new Map([
  ['kernel', 'the kernel'],
  ['cgroup', "the kernel at a cgroup's limit"],
]);

interface Match {
  readonly kills: LoggedKill[];
  readonly assumptions: Set<string>;
  readonly sharesClock: boolean;
}

function matchOf(trace: Trace, journal: readonly JournalKill[]): Match {
  const lastMs = trace.timeMs.at(-1) ?? 0;
  // A logger may be killed, or held up, just before the kill is told.
  const latestMs = lastMs + SAME_MOMENT_MS + (trace.endReason === undefined ? 2 * intervalMsOf(trace) : 0);
  const placed = journal.flatMap(({ by, moment }) => {
    const placing = placeMoment(moment, trace.start);
    return placing ? [{ by, ...placing }] : [];
  });
  const inside = placed.filter(({ atMs }) => atMs >= 0 && atMs <= latestMs);
  return {
    kills: inside.map(({ by, atMs }) => ({
      by,
      atMs: Math.round(trace.endReason === undefined ? atMs : Math.min(atMs, lastMs)),
    })),
    assumptions: new Set(placed.flatMap(({ assumption }) => assumption ?? [])),
    sharesClock: placed.length > 0 || journal.length === 0,
  };
}

function withoutRepeats(kills: readonly LoggedKill[]): LoggedKill[] {
  const lastMsOf = new Map<string, number>();
  return kills
    .toSorted((left, right) => left.atMs - right.atMs)
    .filter(({ by, atMs }) => {
      const isNew = atMs - (lastMsOf.get(by) ?? -Infinity) > SAME_MOMENT_MS;
      if (isNew) lastMsOf.set(by, atMs);
      return isNew;
    });
}

export async function withJournalKills(
  traces: readonly Trace[],
  paths: readonly string[],
  tell: (text: string) => void,
  warn: (text: string) => void,
): Promise<Trace[]> {
  const killsByRun = traces.map((): LoggedKill[] => []);
  for (const path of new Set(paths)) {
    const journal = await readJournalKills(path, warn);
    const matches = traces.map((trace, index) => ({ name: quoted(trace.name), index, ...matchOf(trace, journal) }));
    const apart = matches.filter(({ sharesClock }) => !sharesClock).map(({ name }) => name);
    const remedy =
      'Mark the kill with -incidentAt; or match dates with dates (journalctl, dmesg -T), and uptime with uptime (dmesg)';
    if (apart.length === traces.length)
      throw new UsageError(`-incidentsFrom ${quoted(path)} shares no clock with ${listOf(apart)}. ${remedy}.`);
    if (apart.length > 0)
      warn(`${quoted(path)} shares no clock with ${listOf(apart.sort())}, so it marks nothing there. ${remedy}`);
    for (const assumption of new Set(matches.flatMap(({ assumptions }) => [...assumptions])))
      warn(`for ${quoted(path)}, ${assumption}`);
    const marks = matches.flatMap(({ name, index, kills }) => {
      killsByRun[index] = [...(killsByRun[index] ?? []), ...kills];
      return withoutRepeats(kills).map(
        ({ by, atMs }) => `by ${KILLERS.get(by) ?? by} at ${formatSeconds(atMs)} of ${name}`,
      );
    });
    if (journal.length > 0 && marks.length === 0)
      warn(
        `no kill of ${quoted(path)} falls in the time of a run. Check that it is of the same day, and in the same zone`,
      );
    tell(
      `read ${quoted(path)} as a journal with ${countOf(journal.length, 'kill')}${marks.length > 0 ? `; marked ${listOf(marks, 5)}` : ''}`,
    );
  }
  return traces.map((trace, index) => {
    const own = trace.loggedKills ?? [];
    const isNew = ({ by, atMs }: LoggedKill): boolean =>
      !own.some((kill) => kill.by === by && Math.abs(kill.atMs - atMs) <= SAME_MOMENT_MS);
    return { ...trace, loggedKills: [...own, ...withoutRepeats(killsByRun[index] ?? []).filter(isNew)] };
  });
}
