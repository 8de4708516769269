// Joins the parts in a folder of `watch` into runs.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, causeText, errorCode } from '../../core/errors.js';
import type { Note } from '../../core/notes.js';
import { quoted } from '../../core/text.js';
import type { Aftermath, Trace, WatchFacts } from '../../core/trace.js';
import { MINUTE_MS } from '../../core/units.js';
import { readBootId } from '../../kernel/proc/machine.js';
import { FORMAT_NAME, factsOfHeader, isObject } from '../format.js';
import { namesPath, type Part, partName, partsAmong } from '../watch-folder.js';
import { badFile } from './lines.js';
import { type Loading, loadTrace } from './load-trace.js';
import { parseNote } from './notes.js';
import { readPackedLines } from './packed-lines.js';

interface ReadPart extends Part {
  readonly lines: string[];
  readonly watch: WatchFacts | undefined;
}

/** A note can wait this long for a part to take it. */
const NOTE_DELAY_MS = MINUTE_MS;
const isEnd = (line = ''): boolean => /"type": *"end"/.test(line);
const isSample = (line: string): boolean => /"type": *"sample"/.test(line);

/** A running watch may have renamed or removed it since the folder was listed. */
function readPart(directory: string, part: Part, warn: (text: string) => void): ReadPart | undefined {
  for (const name of [part.name, partName(part.number, part.startEpochMs, true)]) {
    const path = join(directory, name);
    let lines: string[];
    try {
      lines = readPackedLines(path);
    } catch (error) {
      if (errorCode(error) === 'ENOENT') continue;
      throw badFile(path, `cannot be read (${causeText(error)}). Check the file, or move it out of the folder.`);
    }
    const header: unknown = attempt(() => JSON.parse(lines[0] ?? ''));
    // One bad part must not shut the folder. A version that we cannot read is refused when its run is loaded.
    const isRecording = isObject(header) && header.format === FORMAT_NAME;
    if (isRecording && lines.some(isSample)) return { ...part, name, lines, watch: factsOfHeader(header).watch };
    if (lines.length > (isRecording ? 3 : 0))
      warn(`${quoted(path)} is no recording, or has lost its header, and is left out`);
    break;
  }
  return undefined;
}

function notesReader(directory: string, parts: readonly Part[], originMs: number): Trace['notesBetween'] {
  const startMsOf = (part: Part | undefined): number =>
    (part?.startEpochMs ?? Infinity) - (parts[0]?.startEpochMs ?? 0);
  const notesIn = ({ number }: Part): Note[] =>
    (attempt(() => readPackedLines(namesPath(directory, number))) ?? []).flatMap(
      (line) => parseNote(line, originMs) ?? [],
    );
  let held = new Map<Part, Note[]>();
  return (fromMs, toMs) => {
    const wanted = parts.filter(
      (part, index) => startMsOf(part) <= toMs + NOTE_DELAY_MS && startMsOf(parts[index + 1]) >= fromMs - NOTE_DELAY_MS,
    );
    held = new Map(wanted.map((part) => [part, held.get(part) ?? notesIn(part)]));
    return [...held.values()].flat().filter(({ t }) => t >= fromMs && t <= toMs);
  };
}

function aftermathOf(boot: string | null | undefined, next: ReadPart | undefined): Aftermath | undefined {
  const nextBoot = next ? next.watch?.boot : process.platform === 'linux' ? readBootId() : 'another system';
  if (!boot || !nextBoot) return undefined;
  return boot === nextBoot ? 'same-boot' : 'new-boot';
}

/** A watch that starts at boot may write its header before swap is on. */
function withUsualSwap(trace: Trace): Trace {
  const { facts, series, timeMs } = trace;
  const swapKb = series.get('SwapTotal')?.[timeMs.length >> 1] ?? Number.NaN;
  return facts && swapKb >= 0 ? { ...trace, facts: { ...facts, machine: { ...facts.machine, swapKb } } } : trace;
}

/** Each run is named by its first part. Only one part at a time is held as text. */
export async function loadWatchFolder(
  directory: string,
  warn: (text: string) => void,
  loading: Loading,
): Promise<Trace[]> {
  let waiting: Part[];
  try {
    waiting = partsAmong(readdirSync(directory));
  } catch (error) {
    throw badFile(directory, `cannot be read (${causeText(error)}). Check its permissions.`);
  }
  if (waiting.length === 0)
    throw badFile(directory, 'is a folder that watch has not recorded to. Name the files in it.');
  const readNext = (): ReadPart | undefined => {
    let part: ReadPart | undefined;
    while (!part && waiting.length > 0) part = readPart(directory, waiting.shift() as Part, warn);
    return part;
  };
  const traces: Trace[] = [];
  for (let next = readNext(); next; ) {
    const [{ name, watch }, parts] = [next, [] as Part[]];
    function* linesOfRun(): Generator<string[]> {
      for (let goesOn = true; goesOn; ) {
        const { lines, ...part } = next as ReadPart;
        parts.push(part);
        next = readNext();
        goesOn = watch !== undefined && next?.watch?.run === watch.run && next.number === part.number + 1;
        yield lines.slice(parts.length > 1 ? 1 : 0, goesOn && isEnd(lines.at(-1)) ? -1 : undefined);
      }
    }
    // The last run of a watch that is still going has no end, which is no damage.
    const trace = await loadTrace(join(directory, name), warn, { ...loading, mayLackEnd: true }, linesOfRun());
    const aftermath = trace.endReason === undefined ? aftermathOf(watch?.boot, next) : undefined;
    traces.push({ ...withUsualSwap(trace), aftermath, notesBetween: notesReader(directory, parts, trace.originMs) });
  }
  if (traces.length === 0)
    throw badFile(
      directory,
      'holds no part with a header and a whole sample. Let watch run for a few seconds, or copy the folder again.',
    );
  return traces;
}
