// -incidentAt: the incidents that a file cannot show.
import { basename, resolve } from 'node:path';
import { UsageError } from '../../core/errors.js';
import { repeatable } from '../../core/options.js';
import { listOf, quoted } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import { formatSeconds, parseTimeMs } from '../../core/units.js';

interface Mark {
  readonly file?: string;
  readonly atMs: number | 'end';
}

const EPOCH = /^\s*\d{8,10}(\.\d+)?\s*$/;

function parseMark(text: string): Mark {
  const split = text.lastIndexOf('=');
  const time = text.slice(split + 1);
  return {
    file: split < 0 ? undefined : text.slice(0, split),
    atMs: time.trim() === 'end' ? 'end' : EPOCH.test(time) ? 1000 * Number(time) : parseTimeMs(time),
  };
}

export const incidentAt = repeatable(
  'incidentAt',
  { placeholder: '[FILE=]TIME|end', parse: parseMark },
  'Mark the incident that a row log, or a recording cut short, cannot show',
);

function tracesOf({ file }: Mark, traces: readonly Trace[]): Trace[] {
  if (file === undefined) {
    const open = traces.filter(({ endReason, outsideKill }) => endReason === undefined || outsideKill !== undefined);
    if (open.length > 0) return open;
    throw new UsageError(
      '-incidentAt is for files that cannot show their end, and these all do. Leave it out, or write FILE=TIME.',
    );
  }
  const byPath = traces.filter(({ name }) => resolve(name) === resolve(file));
  const named = byPath.length > 0 ? byPath : traces.filter(({ name }) => basename(name) === file);
  if (named.length > 0) return named;
  throw new UsageError(`-incidentAt names ${quoted(file)}, which is not among the files. Name one of them.`);
}

/** A time is on the file's own clock. One from before its first row can only count from that row. */
function timeInRun({ atMs }: Mark, { name, timeMs, originMs }: Trace, horizonMs: number): number {
  const lastMs = timeMs.at(-1) ?? 0;
  if (atMs === 'end') return lastMs;
  const sinceStartMs = atMs >= originMs ? atMs - originMs : atMs;
  if (sinceStartMs <= lastMs + horizonMs) return sinceStartMs;
  throw new UsageError(
    `-incidentAt is more than -horizon past the end of ${quoted(name)} at ${formatSeconds(lastMs)}. Give seconds since its start, or "end".`,
  );
}

export function withMarks(
  traces: readonly Trace[],
  marks: readonly Mark[],
  horizonMs: number,
  warn: (text: string) => void,
): Trace[] {
  const targets = marks.map((mark) => ({ mark, marked: tracesOf(mark, traces) }));
  for (const { marked } of targets) {
    const names = [...new Map(marked.map(({ name }) => [resolve(name), quoted(name)])).values()].sort();
    if (names.length > 1)
      warn(
        `One -incidentAt marks an incident in each of ${listOf(names)}. If some were harmless, write -incidentAt FILE=TIME for the others`,
      );
  }
  return traces.map((trace) => ({
    ...trace,
    markedMs: targets
      .filter(({ marked }) => marked.includes(trace))
      .map(({ mark }) => timeInRun(mark, trace, horizonMs)),
  }));
}
