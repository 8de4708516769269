import type { OutsideKill, RunFacts } from '../../core/trace.js';
import { LogParser } from '../logs/printed-rows.js';
import { LineTally } from './line-tally.js';
import { badFile, readLines } from './lines.js';
import { parseHeader, RecordingParser, type StoredSample } from './recording-parser.js';

export interface FileVisitor {
  /** Called before any sample of a recording, and never for a row log. */
  onHeader?(facts: RunFacts): void;
  onSample(sample: StoredSample): void;
  /** A chance to wait, between batches of lines. */
  onBatch?(): Promise<void>;
  warn(text: string): void;
}

export interface FileEnd {
  readonly facts?: RunFacts;
  readonly endReason?: string;
  readonly outsideKill?: OutsideKill;
  /** From a summary that was logged with the rows. */
  readonly killMs?: number;
  /** A note that was logged with the rows says that there was swap. */
  readonly tellsOfSwap: boolean;
}

/** Reads a recording or a row log, whichever the file turns out to be. */
export async function readRunFile(path: string, visitor: FileVisitor): Promise<FileEnd> {
  const tally = new LineTally(path);
  const log = new LogParser(tally);
  const recording = new RecordingParser(tally);
  let facts: RunFacts | undefined;
  for await (const lines of readLines(path, visitor.warn)) {
    for (const line of lines) {
      tally.nextLine();
      if (line === '') continue;
      if (!facts && tally.sampleCount === 0) {
        facts = parseHeader(line, tally);
        if (facts) visitor.onHeader?.(facts);
        if (facts) continue;
      }
      const sample = facts ? recording.parse(line) : log.parse(line);
      if (sample) visitor.onSample(sample);
    }
    await visitor.onBatch?.();
  }
  if (!facts && tally.sampleCount === 0) {
    throw badFile(
      path,
      "holds neither a recording's header nor rows under a header with a time column. Make one with -record FILE.",
    );
  }
  for (const warning of facts ? recording.warnings() : [tally.damageWarning(false)]) if (warning) visitor.warn(warning);
  return {
    facts,
    endReason: recording.endReason,
    outsideKill: recording.outsideKill,
    killMs: log.killMs,
    tellsOfSwap: log.tellsOfSwap,
  };
}
