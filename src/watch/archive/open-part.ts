import { join } from 'node:path';
import type { RunFacts } from '../../core/trace.js';
import { namesPath, partName } from '../../recording/watch-folder.js';
import { PackedFile } from '../../recording/write/packed-file.js';
import { RecordingLines } from '../../recording/write/recording-lines.js';

/** The recording that is being written, and its names. */
export class OpenPart {
  readonly lines: RecordingLines;
  readonly #startEpochMs = Date.now();
  readonly #recording: PackedFile;
  #names: PackedFile | undefined;

  constructor(
    private readonly directory: string,
    readonly number: number,
    readonly startMs: number,
    facts: RunFacts,
    folderReady: Promise<void>,
  ) {
    this.#recording = new PackedFile(this.pathAs(false), false, folderReady);
    this.lines = new RecordingLines(this.#recording, facts);
  }

  get bytes(): number {
    return this.#recording.bytes + (this.#names?.bytes ?? 0);
  }

  get isOnDisk(): boolean {
    return this.#recording.bytes > 0;
  }

  get failure(): unknown {
    return this.#recording.failure ?? this.#names?.failure;
  }

  pathAs(isCalm: boolean): string {
    return join(this.directory, partName(this.number, this.#startEpochMs, isCalm));
  }

  /** Names without a recording would be of no use. */
  addNames(text: string): boolean {
    if (!this.isOnDisk) return false;
    this.#names ??= new PackedFile(namesPath(this.directory, this.number), true);
    this.#names.append(text, false);
    return true;
  }

  flush(): Promise<unknown> {
    return Promise.all([this.#recording.flush(), this.#names?.flush()]);
  }

  async close(reason: string): Promise<void> {
    this.lines.end(reason, 0);
    await Promise.all([this.#recording.close(), this.#names?.close()]);
  }
}
