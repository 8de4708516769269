// Decides when a part ends, which parts belong to one run, and which are calm.
import { rename } from 'node:fs/promises';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { causeText, errorCode, UsageError } from '../../core/errors.js';
import type { Sample } from '../../core/sample.js';
import { quoted } from '../../core/text.js';
import type { RunFacts } from '../../core/trace.js';
import { DAY_MS, HOUR_MS, MIB, MINUTE_MS } from '../../core/units.js';
import { listOptional } from '../../kernel/proc/files.js';
import { NAMES_FOLDER, numbersOfNames, partsAmong } from '../../recording/watch-folder.js';
import { FileRemoved } from '../../recording/write/packed-file.js';
import { RetentionTracker } from '../retention-tracker.js';
import type { ClaimedFolder } from './claim.js';
import { OpenPart } from './open-part.js';
import { type Limits, Pruner } from './pruning.js';

const FLUSH_MS = { calm: 5000, alert: 1000 };
const RETRY_MS = 5000;
/** A part that lies within this time of an incident is kept with it. */
const AROUND_TROUBLE_MS = { before: 5 * MINUTE_MS, after: 2 * MINUTE_MS };
const LARGEST_PART_BYTES = 4 * MIB;
/** A part ends at a calm moment, or else when it is this many times as large or as long as it should be. */
const OVERRUN = 2;
/** For names that wait for a part to be on disk. */
const MOST_WAITING_NAMES = 100;

export class Archive {
  /** Whether some of what was added could not be written. */
  hasLostSamples = false;
  readonly #retention = new RetentionTracker();
  readonly #pruner: Pruner;
  readonly #partBytes: number;
  readonly #partMs: number;
  #part: OpenPart | undefined;
  #nextNumber: number;
  #boot: string | null = null;
  #run: { facts: RunFacts; startMs: number } | undefined;
  /** The parts that were calm, but that an incident may still follow closely. */
  #unjudged: { part: OpenPart; endMs: number }[] = [];
  #waitingNames: string[] = [];
  #chores: Promise<unknown> = Promise.resolve();
  #nowMs = 0;
  #flushedMs = -Infinity;
  #retryMs = 0;
  #freedSpaceMs = -Infinity;
  #isFailing = false;

  constructor(
    private readonly folder: ClaimedFolder,
    private readonly limits: Limits,
    private readonly factsOfNewRun: () => RunFacts,
    private readonly tell: (text: string) => void,
    private readonly readUptimeMs = (): number => Math.round(1000 * uptime()),
  ) {
    const { directory } = folder;
    this.#pruner = new Pruner(directory);
    this.#partBytes = Math.min(LARGEST_PART_BYTES, limits.maxBytes / 16);
    this.#partMs = Math.min(HOUR_MS, limits.maxAgeMs / 8);
    const ofNames = numbersOfNames(listOptional(join(directory, NAMES_FOLDER)));
    this.#nextNumber = Math.max(partsAmong(listOptional(directory)).at(-1)?.number ?? 0, ...ofNames) + 1;
  }

  add(sample: Sample, isAlert: boolean): void {
    this.#nowMs = sample.timeMs;
    this.#retention.observe(sample);
    if (this.#part) this.#endIfDue(this.#part, isAlert);
    if (this.#unjudged.length > 0) this.#judge(this.#nowMs - AROUND_TROUBLE_MS.before);
    if (this.#nowMs < this.#retryMs) return;
    this.#part ??= this.#openPart();
    this.#part.lines.add(sample);
    if (this.#nowMs - this.#flushedMs < (isAlert ? FLUSH_MS.alert : FLUSH_MS.calm)) return;
    this.#flushedMs = this.#nowMs;
    this.#passOnNames();
    this.#part.flush();
  }

  addNames(line: string): void {
    if (this.#waitingNames.push(line) > MOST_WAITING_NAMES) this.#waitingNames.shift();
  }

  /** The next sample begins another run. */
  endRun(reason: string): void {
    this.#endPart(reason);
    this.#run = undefined;
  }

  /** Resolves when all that was added is on disk, or has failed. */
  async written(): Promise<void> {
    await Promise.all([this.#part?.flush(), this.#chores]);
    this.#passOnNames();
    await this.#part?.flush();
  }

  async close(reason: string): Promise<void> {
    await this.written();
    this.endRun(reason);
    this.#judge(Infinity);
    await this.#chores;
  }

  #endIfDue(part: OpenPart, isAlert: boolean): void {
    const fullness = Math.max(part.bytes / this.#partBytes, (this.#nowMs - part.startMs) / this.#partMs);
    const runStartMs = this.#run?.startMs ?? 0;
    const { lastHarmMs } = this.#retention;
    // An incident gets a run of its own, so that cross-validation can score it apart from the others.
    const hasRecovered = lastHarmMs >= runStartMs && this.#nowMs - lastHarmMs >= AROUND_TROUBLE_MS.after;
    const isFull = fullness >= (isAlert ? OVERRUN : 1);
    if (part.failure) this.#fail(part.failure);
    else if ((hasRecovered && !isAlert) || (isFull && this.#nowMs - runStartMs >= DAY_MS)) this.endRun('continued');
    else if (isFull) this.#endPart('continued');
    else if (this.#isFailing && part.isOnDisk) {
      this.#isFailing = false;
      this.tell('the recording goes on');
    }
  }

  #fail(error: unknown): void {
    if (error instanceof UsageError) throw error;
    if (error instanceof FileRemoved) {
      this.tell(
        `the file being written in ${quoted(this.folder.directory)} was removed, so the recording goes on in a new one`,
      );
      this.endRun('failed');
      return;
    }
    if (!this.#isFailing)
      this.tell(
        `${quoted(this.folder.directory)} cannot be written (${causeText(error)}). What it holds still opens, and watch goes on as soon as it can. Free some space`,
      );
    this.#isFailing = true;
    this.hasLostSamples = true;
    this.endRun('failed');
    this.#retryMs = this.#nowMs + RETRY_MS;
    // On a full disk, one old part is deleted for each new one. Deleting more would only give the space to whatever fills the disk.
    if (!['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '') || this.#nowMs - this.#freedSpaceMs < this.#partMs)
      return;
    this.#freedSpaceMs = this.#nowMs;
    void this.#prune(true);
  }

  #openPart(): OpenPart {
    this.#run ??= { facts: this.factsOfNewRun(), startMs: this.#nowMs };
    const { facts } = this.#run;
    this.#boot = facts.watch?.boot ?? null;
    this.#flushedMs = -Infinity;
    const folderReady = this.#prune(false);
    const watch = facts.watch && { ...facts.watch, uptimeMs: this.readUptimeMs() };
    return new OpenPart(this.folder.directory, this.#nextNumber++, this.#nowMs, { ...facts, watch }, folderReady);
  }

  #passOnNames(): void {
    if (this.#waitingNames.length > 0 && this.#part?.addNames(this.#waitingNames.join(''))) this.#waitingNames = [];
  }

  #endPart(reason: string): void {
    const part = this.#part;
    if (!part) return;
    this.#passOnNames();
    this.#part = undefined;
    this.#unjudged.push({ part, endMs: this.#nowMs });
    this.#chore(async () => {
      await part.close(reason);
      if (part.failure && !(part.failure instanceof FileRemoved)) this.hasLostSamples = true;
    });
  }

  /** Marks the calm ones among those that ended by then. */
  #judge(endedByMs: number): void {
    this.#unjudged = this.#unjudged.filter(({ part, endMs }) => {
      if (this.#retention.lastMs + AROUND_TROUBLE_MS.after > part.startMs) return false;
      if (endMs <= endedByMs) this.#chore(() => rename(part.pathAs(false), part.pathAs(true)));
      return endMs > endedByMs;
    });
  }

  /** It leaves room for the part that comes next. Resolves when the folder is known to be ours, before any pruning. */
  #prune(freesSpace: boolean): Promise<void> {
    const folderReady = this.folder.renew();
    // The part that waits for it reports a failure.
    folderReady.catch(() => {});
    const limits = {
      maxBytes: this.limits.maxBytes - (OVERRUN + 1) * this.#partBytes,
      maxAgeMs: this.limits.maxAgeMs - OVERRUN * this.#partMs,
    };
    const [openNumber, calmSoFar] = [this.#nextNumber, this.#unjudged.map(({ part }) => part.number)];
    const now = { epochMs: Date.now(), boot: this.#boot, uptimeMs: this.readUptimeMs() };
    const isCalmSoFar = (number: number): boolean => calmSoFar.includes(number);
    this.#chore(() => folderReady.then(() => this.#pruner.prune(limits, now, openNumber, isCalmSoFar, freesSpace)));
    return folderReady;
  }

  /** One after another, away from the sampling. What fails is tried again with the next part. */
  #chore(work: () => Promise<unknown>): void {
    this.#chores = this.#chores.then(work).catch(() => {});
  }
}
