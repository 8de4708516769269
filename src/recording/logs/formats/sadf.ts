// sysstat's `sadf -d FILE -- -q MEM -r ALL -S -B`. Each activity has a section of its own, with the same times.
//   # hostname;interval;timestamp;%smem-10;%smem-60;%smem-300;%smem;%fmem-10;%fmem-60;%fmem-300;%fmem
//   box;1;2024-01-31 12:00:01 UTC;0.36;0.06;0.01;12.50;0.18;0.03;0.00;9.75
import { listOf, quoted } from '../../../core/text.js';
import type { Moment } from '../../../core/trace.js';
import { highestOf } from '../../../core/trace.js';
import { momentOfEpoch, parseMoment } from '../../clocks/stamp.js';
import type { LineTally } from '../../read/line-tally.js';
import { parseNumber, splitCells } from '../cells.js';
import type { LogFormat, LogParser, ParsedLog } from '../log-format.js';
import { LogTable, runningTotal, stallOfShare } from '../log-table.js';

const HEADING = /^[\s"]*#\s*hostname[ "]*([;,\t])[ "]*interval[ "]*\1[\s"]*timestamp\b/i;
const perSecond = (rate: number, stepMs: number): number => (rate * stepMs) / 1000;

/** With how a figure for one interval adds to a total. */
const COLUMNS = new Map<string, [series: string, stepOf?: typeof perSecond]>([
  ...['some', 'full'].flatMap((kind) =>
    [10, 60, 300].map((seconds): [string, [string]] => [`%${kind[0]}mem-${seconds}`, [`psi.${kind}.avg${seconds}`]]),
  ),
  ['%smem', ['psi.some.total', stallOfShare]],
  ['%fmem', ['psi.full.total', stallOfShare]],
  ['majflt/s', ['pgmajfault', perSecond]],
  ['pgscank/s', ['pgscan_kswapd', perSecond]],
  ['pgscand/s', ['pgscan_direct', perSecond]],
  ...Object.entries({
    ...{
      kbmemfree: 'MemFree',
      kbavail: 'MemAvailable',
      kbbuffers: 'Buffers',
      kbcached: 'Cached',
      kbanonpg: 'AnonPages',
    },
    ...{
      kbswpfree: 'SwapFree',
      kbswpused: 'SwapUsed',
      kbmemused: 'kbmemused',
      '%memused': '%memused',
      kbslab: 'kbslab',
    },
  }).map(([heading, series]): [string, [string]] => [heading, [series]]),
]);

/** It is in no column. Versions differ in what counts as used, so the sum that agrees with %memused is taken. */
function totalKbOf(series: ReadonlyMap<string, Float64Array>): number | undefined {
  const percents = series.get('%memused') ?? new Float64Array();
  const row = percents.indexOf(highestOf(percents));
  const sumKb = (...names: string[]): number =>
    names.reduce((sum, name) => sum + (series.get(name)?.[row] ?? Number.NaN), 0);
  const [usedKb, percent] = [sumKb('kbmemused'), sumKb('%memused')];
  const sums = [
    usedKb + sumKb('MemFree', 'Buffers', 'Cached', 'kbslab'),
    usedKb + sumKb('MemAvailable'),
    usedKb + sumKb('MemFree'),
  ];
  const totalKb =
    sums.find((kb) => Math.abs((100 * usedKb) / kb - percent) <= 0.005) ?? Math.round((100 * usedKb) / percent);
  return Number.isFinite(totalKb) && totalKb > 0 ? totalKb : undefined;
}

/** sadf writes two decimals at most, so a mark before three digits is a spreadsheet's, and groups thousands. */
function numberIn(cell: string | undefined): number | undefined {
  const number = cell === undefined ? undefined : parseNumber(cell);
  return number?.isEither ? Math.round(1000 * number.value) : number?.value;
}

class SadfParser implements LogParser {
  readonly #table: LogTable;
  readonly #rowOfTime = new Map<number, number>();
  readonly #seen = new Set<string>();
  #section: { readonly headings: readonly string[]; readonly isWanted: boolean } | undefined;
  #first: { readonly host: string; readonly start: Moment } | undefined;

  constructor(private readonly tally: LineTally) {
    this.#table = new LogTable(tally);
  }

  add(line: string): boolean {
    const delimiter = HEADING.exec(line)?.[1];
    if (delimiter) {
      const headings = splitCells(line, delimiter).map((heading) => heading.toLowerCase());
      this.tally.checkFieldCount(headings.length);
      for (const heading of headings.slice(3, 6)) if (this.#seen.size < 100) this.#seen.add(heading);
      this.#section = { headings, isWanted: headings.some((heading) => COLUMNS.has(heading)) };
    } else if (this.#section?.isWanted)
      this.#addRow(splitCells(line, /[;,\t]/.exec(line)?.[0] ?? ';'), this.#section.headings);
    else if (this.#section) this.tally.countUse();
    return this.#section !== undefined;
  }

  finish(): ParsedLog {
    const stampsMs = Float64Array.from(this.#rowOfTime.keys());
    const timeMs = stampsMs.map((ms) => ms - (stampsMs[0] as number));
    const series = this.#table.finish();
    const used = [...COLUMNS].filter(([, [name]]) => series.has(name));
    for (const [, [name, stepOf]] of used)
      if (stepOf) series.set(name, runningTotal(series.get(name) as Float64Array, timeMs, stepOf));
    const totalKb = totalKbOf(series);
    if (totalKb) series.set('MemTotal', new Float64Array(timeMs.length).fill(totalKb));
    return {
      kind: 'sadf -d',
      timeMs,
      originMs: 0,
      start: this.#first?.start,
      clock: 'its timestamps',
      series,
      used: used.map(([heading]) => heading),
    };
  }

  nearMiss(): string | undefined {
    const found = `is from sadf -d, with columns such as ${listOf([...this.#seen].map(quoted))}`;
    return this.#section && `${found}, but has no row about memory. Make it with sadf -d FILE -- -q MEM -r ALL -S -B`;
  }

  #addRow(cells: readonly string[], headings: readonly string[]): void {
    const [host = '', interval = '', stamp = ''] = cells;
    // A restart or a comment has an interval of -1.
    if (!/^\d/.test(interval)) return;
    const moment = /^\d{9,10}$/.test(stamp) ? momentOfEpoch(1000 * Number(stamp)) : parseMoment(stamp);
    const values = headings.map((heading, index) => (COLUMNS.has(heading) ? numberIn(cells[index]) : 0));
    if (
      moment?.wallMs === undefined ||
      moment.lacks ||
      values.includes(undefined) ||
      cells.slice(headings.length).some(Boolean)
    ) {
      this.tally.countDamage();
      return;
    }
    this.#first ??= { host, start: moment };
    if (host !== this.#first.host) throw this.tally.refusal('another host begins. Give each a file of its own.');
    const atMs = moment.wallMs - (moment.zoneMs ?? 0);
    if (!this.#rowOfTime.has(atMs)) {
      this.tally.checkTime(atMs);
      this.#rowOfTime.set(atMs, this.#table.addRow());
    }
    this.tally.countUse();
    for (const [index, heading] of headings.entries()) {
      const [name] = COLUMNS.get(heading) ?? [];
      if (name) this.#table.put(name, this.#rowOfTime.get(atMs) as number, values[index]);
    }
  }
}

export const sadf: LogFormat = (tally) => new SadfParser(tally);
