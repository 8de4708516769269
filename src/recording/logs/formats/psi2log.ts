// nohang's psi2log. Mode 1 gives the averages, and mode 2 the share of each interval. Only -l FILE adds a time to each line.
//   2024-01-31 12:00:00,100:   0.00   0.66   0.71 ||   1.31  31.44  60.60 |   1.30  29.91  57.05 ||   0.00   9.26 ...
//     0.4 |   1.2   1.1 |  35.0  30.2 | 2.002
// Older versions put memory before io, so the order is taken from the heading.
import type { Moment } from '../../../core/trace.js';
import { splitLineStamp } from '../../clocks/line-stamp.js';
import type { LineTally } from '../../read/line-tally.js';
import { badFile } from '../../read/lines.js';
import { numbersOf } from '../cells.js';
import type { LogFormat, LogHints, LogParser, LogTimes, ParsedLog } from '../log-format.js';
import { LogTable, runningTotal, stallOfShare } from '../log-table.js';
import { timesOfInterval } from '../time-column.js';

const AVERAGES = ['some', 'full'].flatMap((kind) => [10, 60, 300].map((seconds) => `psi.${kind}.avg${seconds}`));
const SHARES = ['psi.some.total', 'psi.full.total'];
const TIME = 'time';
/** Under a service manager, each line has its host and program. */
const JOURNAL_PREFIX = /^ ?\S+ [\w.@-]+\[\d+\]: /;

class Psi2logParser implements LogParser {
  readonly #table: LogTable;
  #heading: { readonly mode: 1 | 2; readonly memoryGroup: number; readonly groupCount: number } | undefined;
  #intervalMs: number | undefined;
  #cgroup: string | undefined;
  #start: Moment | undefined;
  #elapsedMs = 0;
  #hasBareRows = false;

  constructor(
    private readonly tally: LineTally,
    private readonly hints: LogHints,
  ) {
    this.#table = new LogTable(tally);
  }

  add(line: string): boolean {
    const { moment, text: stamped } = splitLineStamp(line.trimStart());
    const text = moment ? stamped.replace(JOURNAL_PREFIX, '') : stamped;
    if (/^[\d\s.|]+$/.test(text) && /\d.*\|/.test(text.slice(0, 200))) this.#addRow(text, moment);
    else this.#readPreamble(text.slice(0, 500));
    return this.#heading !== undefined;
  }

  finish(): ParsedLog {
    const series = this.#table.finish();
    const mode = this.#heading?.mode;
    const times = this.#timesOf(series.get(TIME));
    series.delete(TIME);
    for (const [name, values] of mode === 2 ? series : [])
      series.set(name, runningTotal(values, times.timeMs, stallOfShare));
    const caveats = [
      mode === 1 &&
        !this.#start &&
        'has no times, so its rows are taken to be evenly spaced, which in a freeze they are not. Run psi2log with -l FILE.',
      this.#cgroup !== undefined && "holds a cgroup's pressure, which stands in for the machine's too.",
    ];
    return {
      ...times,
      kind: `psi2log in mode ${mode}`,
      series,
      used: ['some', 'full'].map((kind) => `memory ${kind} (${mode === 1 ? 'averages' : '% of each interval'})`),
      caveats: caveats.filter((caveat) => caveat !== false),
    };
  }

  nearMiss(): string | undefined {
    if (this.#heading) return "has psi2log's heading, but no rows under it. Give a log with values.";
    return this.#hasBareRows
      ? "has rows like psi2log's, but not its heading, and its versions differ in the order of io and memory. Give the log from its start."
      : undefined;
  }

  #readPreamble(text: string): void {
    const seconds = /\b(?:period|interval): (\d+(?:\.\d+)?)/.exec(text)?.[1];
    if (seconds) this.#intervalMs = 1000 * Number(seconds);
    this.#cgroup ??= /\btarget: (\/[^,]*)/.exec(text)?.[1];
    const mode = text.includes('||') ? 1 : 2;
    const groups = text
      .split(mode === 1 ? '||' : '|')
      .map((group) => /^[\s|]*(?:some )?(cpu|io|memory)\b/.exec(group)?.[1]);
    if (['cpu', 'io', 'memory'].every((name) => groups.includes(name)) && !/\btime\b/i.test(text))
      this.#heading = { mode, memoryGroup: groups.indexOf('memory'), groupCount: mode === 1 ? 3 : 4 };
  }

  #addRow(text: string, moment: Moment | undefined): void {
    this.#hasBareRows ||= text.includes('||');
    if (!this.#heading) return;
    const { mode, memoryGroup, groupCount } = this.#heading;
    const groups = text.split(mode === 1 ? '||' : '|');
    const [names, values] = [mode === 1 ? AVERAGES : SHARES, numbersOf(groups[memoryGroup]?.replace('|', ' ') ?? '')];
    const [stepSeconds = Number.NaN] = mode === 1 ? [0] : (numbersOf(groups[3] ?? '') ?? []);
    const stampMs = moment?.wallMs === undefined ? moment?.sinceBootMs : moment.wallMs - (moment.zoneMs ?? 0);
    const isLikeFirst = this.#table.rowCount === 0 || (stampMs === undefined) === (this.#start === undefined);
    if (groups.length !== groupCount || values?.length !== names.length || Number.isNaN(stepSeconds) || !isLikeFirst) {
      this.tally.countDamage();
      return;
    }
    this.#start ??= moment;
    this.#elapsedMs += 1000 * stepSeconds;
    this.tally.checkTime(stampMs ?? this.#elapsedMs);
    const row = this.#table.addRow();
    this.#table.put(TIME, row, stampMs ?? this.#elapsedMs);
    for (const [index, name] of names.entries()) this.#table.put(name, row, values[index]);
  }

  #timesOf(stampsMs: Float64Array = new Float64Array()): LogTimes {
    if (this.#start || this.#heading?.mode === 2) {
      const timeMs = stampsMs.map((ms) => Math.round(ms - (stampsMs[0] as number)));
      return {
        timeMs,
        originMs: 0,
        start: this.#start,
        clock: this.#start ? 'the time of each line' : 'the sum of its intervals',
      };
    }
    const intervalMs = this.#intervalMs ?? this.hints.intervalMs;
    if (!intervalMs)
      throw badFile(
        this.tally.path,
        "is psi2log's, but has no times and not the line that gives its interval. Give that with -logInterval.",
      );
    return timesOfInterval(this.#table.rowCount, intervalMs);
  }
}

export const psi2log: LogFormat = (tally, hints) => new Psi2logParser(tally, hints);
