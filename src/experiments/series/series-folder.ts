// The folder of a series of runs. A recording gets its name only when its run has finished, so whatever is there can be used.
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { attempt, causeText, UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { lockFolder } from '../../kernel/calls/folder-lock.js';
import type { Step } from './step.js';

export const REPORT_FILE = 'report.html';
const RUN_FOLDERS = ['runs', 'check'];

export type Place = Pick<Step, 'name' | 'isCheck'>;

export interface SeriesState {
  /** Identifies the options and the machine that the runs depend on. */
  readonly request: string;
  /** The checksums of the report and the settings that it wrote, by their names. */
  readonly results?: Readonly<Record<string, string>>;
}

export const checksumOf = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex');

export abstract class SeriesFolder<State extends SeriesState> {
  readonly directory: string;
  /** Undefined until it is opened, unless it goes on from earlier runs. */
  protected state: State | undefined;
  /** What its file held, also for another request. Nothing in it is trusted to have its type. */
  protected readonly found: Partial<State> | null | undefined;

  /** Changes nothing. Without `out` it lies in the user's cache, until the series is complete. */
  constructor(
    private readonly noun: 'calibration' | 'experiment',
    private readonly out: string | undefined,
    private readonly startsAnew: boolean,
    isSame: (found: Partial<State>) => boolean,
  ) {
    this.directory = out ?? join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), `memory-pressure-${noun}`);
    this.found = attempt(() => JSON.parse(readFileSync(this.#statePath, 'utf8')));
    this.state = !startsAnew && this.found && isSame(this.found) ? (this.found as State) : undefined;
    const isTaken = [`${noun}.json`, ...RUN_FOLDERS].some((name) => this.#holds(name));
    if (out !== undefined && isTaken && !this.state && !startsAnew)
      throw new UsageError(
        `-out ${quoted(out)} holds other results, from other options or another machine. Choose another folder, or add -force to replace them.`,
      );
  }

  /** The runs that may be in the folder and are ours. */
  protected abstract ownRuns(): Place[];

  /** Whether a result may take this name: it is free, or the file is as we wrote it, or -force is given. */
  mayWrite(name: string): boolean {
    if (this.startsAnew || !this.#holds(name)) return true;
    const written = this.state?.results?.[name];
    return written !== undefined && written === this.#checksumOf(name);
  }

  /** Before the first run. */
  requireWritable(names: readonly string[]): void {
    const taken = names.find((name) => !this.mayWrite(name));
    if (this.out !== undefined && taken !== undefined)
      throw new UsageError(
        `-out ${quoted(this.out)} holds ${quoted(taken)}, which this ${this.noun} did not write or which was edited since. Move it, choose another folder, or add -force to replace it.`,
      );
  }

  noteWritten(name: string): void {
    this.save({ ...(this.state as State), results: { ...this.state?.results, [name]: this.#checksumOf(name) ?? '' } });
  }

  pathOf({ name, isCheck }: Place): string {
    return join(this.directory, isCheck ? 'check' : 'runs', `${name}.jsonl`);
  }

  isFinished(step: Place): boolean {
    return this.state !== undefined && existsSync(this.pathOf(step));
  }

  /** Keeps any other series out, until this process ends. */
  claim(): void {
    this.#writing(() => mkdirSync(this.directory, { recursive: true }));
    if (this.#writing(() => lockFolder(this.directory)).state === 'taken')
      throw new UsageError(`another ${this.noun} is using ${quoted(this.directory)}. Let it finish, or end it.`);
  }

  /** When the series is complete. */
  close(): void {
    if (this.out === undefined) {
      this.clear(this.ownRuns());
      rmSync(this.#statePath, { force: true });
    }
    for (const name of [...RUN_FOLDERS, ...(this.out === undefined ? [''] : [])])
      attempt(() => rmdirSync(join(this.directory, name)));
  }

  /** With `first` as its state, unless it goes on from earlier runs. */
  protected begin(first: State): void {
    this.#writing(() => {
      for (const name of RUN_FOLDERS) mkdirSync(join(this.directory, name), { recursive: true });
      if (this.state) return;
      this.clear(this.ownRuns());
      this.save(first);
    });
  }

  protected clear(places: readonly Place[]): void {
    for (const place of places)
      for (const suffix of ['', '.part', '.log']) rmSync(this.pathOf(place) + suffix, { force: true });
  }

  protected save(state: State): void {
    // Never through a symlink: we often run as root, and the folder may be shared.
    rmSync(this.#statePath, { force: true });
    writeFileSync(this.#statePath, `${JSON.stringify(state)}\n`, { flag: 'wx' });
    this.state = state;
  }

  get #statePath(): string {
    return join(this.directory, `${this.noun}.json`);
  }

  #holds(name: string): boolean {
    return attempt(() => lstatSync(join(this.directory, name))) !== undefined;
  }

  #checksumOf(name: string): string | undefined {
    const path = join(this.directory, name);
    return attempt(() => (lstatSync(path).isFile() ? checksumOf(readFileSync(path)) : undefined));
  }

  #writing<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw new UsageError(
        `${quoted(this.directory)} cannot be written (${causeText(error)}). Name a folder that can with -out.`,
      );
    }
  }
}
