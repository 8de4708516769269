// Tells a log's format by its content, and makes a trace of it.
import { quoted } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import { isJournalLine } from '../journal/kills.js';
import type { LineTally } from '../read/line-tally.js';
import { badFile, withoutColours } from '../read/lines.js';
import { LOG_FORMATS } from './all-formats.js';
import { completeSeries } from './complete-series.js';
import type { LogHints, LogParser } from './log-format.js';

/** No log has a longer preamble, and telling a format is slow. */
const MOST_LINES_BEFORE_HEADER = 10_000;

function checksumsOf(series: ReadonlyMap<string, Float64Array>, count: number): Float64Array {
  const checksums = new Float64Array(count);
  for (const [place, name] of [...series.keys()].sort().entries()) {
    series.get(name)?.forEach((value, index) => {
      checksums[index] = (checksums[index] as number) + (value || 0) * Math.sqrt(place + 2);
    });
  }
  return checksums;
}

export class LogReader {
  readonly #candidates: readonly LogParser[];
  #parser: LogParser | undefined;
  #firstLine: string | undefined;
  #isJournal = false;

  /** `refusal` is thrown as soon as the file turns out to be a log. */
  constructor(
    private readonly tally: LineTally,
    private readonly hints: LogHints = {},
    private readonly refusal?: Error,
  ) {
    this.#candidates = LOG_FORMATS.map((format) => format(tally, hints));
  }

  add(logged: string): void {
    if (!this.#parser && this.tally.lineNumber > MOST_LINES_BEFORE_HEADER)
      throw badFile(this.tally.path, this.#whyUnusable());
    const line = withoutColours(logged);
    if (this.#parser) return void this.#parser.add(line);
    this.#firstLine ??= line.trim() || undefined;
    this.#isJournal ||= isJournalLine(line);
    this.#parser = this.#candidates.find((candidate) => candidate.add(line));
    if (this.#parser && this.refusal) throw this.refusal;
  }

  finish(warn: (text: string) => void): Trace {
    const { path, sampleCount } = this.tally;
    if (!this.#parser || sampleCount === 0) throw badFile(path, this.#whyUnusable());
    const { kind, clock, used, series, caveats = [], killMs, ...times } = this.#parser.finish();
    const checksums = checksumsOf(series, times.timeMs.length);
    const completion = completeSeries(series, times.timeMs, this.hints, path);
    const damage = this.tally.damageWarning(false);
    if (damage) warn(damage);
    return {
      name: path,
      ...times,
      checksums,
      series,
      log: { kind, clock, used: [...used, ...completion.added], caveats: [...caveats, ...completion.caveats] },
      markedMs: [],
      endKillMs: killMs,
      endReason: killMs === undefined ? undefined : 'oom-kill',
    };
  }

  #whyUnusable(): string {
    if (this.#isJournal && !this.#parser)
      return 'is a journal or a kernel log, which has kills but no samples. Give it with -incidentsFrom, beside a recording or a log of the same time.';
    const nearMiss = (this.#parser ? [this.#parser] : this.#candidates)
      .map((parser) => parser.nearMiss?.())
      .find(Boolean);
    if (!nearMiss && /^(\[\s*(\{|$)|\{$)/.test(this.#firstLine ?? ''))
      return "is one JSON value, and not JSON Lines. Give it one object on each line, as jq -c '.[]' does.";
    return (
      nearMiss ??
      `holds neither a recording's header nor rows under a header: it begins ${quoted(this.#firstLine ?? '')}. Give a recording, a CSV or JSON Lines file with a time column, or the output of psi2log, oomstat or sadf -d.`
    );
  }
}
