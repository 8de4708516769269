// The folder of a calibration. A recording gets its name only when its run has finished, so whatever is there can be used.
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { attempt, causeText, UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { lockFolder } from '../../kernel/calls/folder-lock.js';
import { SCENARIOS } from '../scenarios/all-scenarios.js';
import type { Step } from './plan.js';
import type { MemoryBudget } from './survey.js';

interface State {
  /** Stands for all that the runs depend on. */
  readonly request: string;
  readonly arena: MemoryBudget;
  readonly memoryKb: number;
  /** What the check's runs had armed. */
  readonly armed?: string;
  /** The checksums of the report and the settings that it wrote, by their names. */
  readonly results?: Readonly<Record<string, string>>;
}

/** Kernels reserve a little more or less at each boot. */
const SAME_MEMORY_SHARE = 0.02;
export const REPORT_FILE = 'report.html';
const STATE_FILE = 'calibration.json';
const RUN_NAMES = ['command', ...SCENARIOS.flatMap(({ name }) => [name, `${name}-2`])];

function isState(value: Partial<State> | null | undefined): value is State {
  const sizes = [value?.arena?.reachBytes, value?.arena?.fillBytes, value?.arena?.swapBytes];
  return typeof value?.request === 'string' && sizes.every((bytes) => Number.isFinite(bytes));
}

export class Workspace {
  readonly directory: string;
  /** Of the calibration that this one goes on from. */
  readonly earlierBudget: MemoryBudget | undefined;
  #state: State | undefined;

  /** Changes nothing. Without `out` it lies in the user's cache, until the calibration is complete. */
  constructor(
    private readonly out: string | undefined,
    private readonly request: string,
    private readonly startsAnew: boolean,
    private readonly memoryKb = 0,
  ) {
    this.directory =
      out ?? join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'memory-pressure-calibration');
    const saved = attempt(
      () => JSON.parse(readFileSync(join(this.directory, STATE_FILE), 'utf8')) as Partial<State> | null,
    );
    const isSame =
      isState(saved) &&
      saved.request === request &&
      Math.abs(saved.memoryKb - memoryKb) <= SAME_MEMORY_SHARE * memoryKb;
    this.#state = !startsAnew && isSame ? saved : undefined;
    this.earlierBudget = this.#state?.arena;
    const isTaken = [STATE_FILE, 'runs', 'check'].some((name) => this.#holds(name));
    if (out !== undefined && isTaken && !this.#state && !startsAnew)
      throw new UsageError(
        `-out ${quoted(out)} holds other results, from other options or another machine. Choose another folder, or add -force to replace them.`,
      );
  }

  /** Whether a result may take this name: it is free, or the file is as we wrote it, or -force is given. */
  mayWrite(name: string): boolean {
    if (this.startsAnew || !this.#holds(name)) return true;
    const written = this.#state?.results?.[name];
    return written !== undefined && written === this.#checksumOf(name);
  }

  noteWritten(name: string): void {
    this.#save({
      ...(this.#state as State),
      results: { ...this.#state?.results, [name]: this.#checksumOf(name) ?? '' },
    });
  }

  pathOf({ name, isCheck }: Pick<Step, 'name' | 'isCheck'>): string {
    return join(this.directory, isCheck ? 'check' : 'runs', `${name}.jsonl`);
  }

  isFinished(step: Step): boolean {
    return this.#state !== undefined && existsSync(this.pathOf(step));
  }

  /** Keeps any other calibration out, until this process ends. */
  claim(): void {
    this.#writing(() => mkdirSync(this.directory, { recursive: true }));
    if (this.#writing(() => lockFolder(this.directory)).state === 'taken')
      throw new UsageError(`another calibration is using ${quoted(this.directory)}. Let it finish, or end it.`);
  }

  open(budget: MemoryBudget): void {
    this.#writing(() => {
      for (const name of ['runs', 'check']) mkdirSync(join(this.directory, name), { recursive: true });
      if (this.#state) return;
      for (const isCheck of [false, true]) this.#clear(isCheck);
      this.#save({ request: this.request, arena: budget, memoryKb: this.memoryKb });
    });
  }

  /** Runs of the check that had other triggers armed are of no use. */
  arm(armed: string): void {
    if (this.#state?.armed === armed) return;
    this.#clear(true);
    this.#save({ ...(this.#state as State), armed });
  }

  /** When the calibration is complete. */
  close(): void {
    if (this.out === undefined) {
      for (const isCheck of [false, true]) this.#clear(isCheck);
      rmSync(join(this.directory, STATE_FILE), { force: true });
    }
    for (const name of this.out === undefined ? ['check', 'runs', ''] : ['check'])
      attempt(() => rmdirSync(join(this.directory, name)));
  }

  #holds(name: string): boolean {
    return attempt(() => lstatSync(join(this.directory, name))) !== undefined;
  }

  #checksumOf(name: string): string | undefined {
    const path = join(this.directory, name);
    return attempt(() =>
      lstatSync(path).isFile() ? createHash('sha256').update(readFileSync(path)).digest('hex') : undefined,
    );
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

  #clear(isCheck: boolean): void {
    for (const name of RUN_NAMES)
      for (const suffix of ['', '.part', '.log']) rmSync(this.pathOf({ name, isCheck }) + suffix, { force: true });
  }

  #save(state: State): void {
    const path = join(this.directory, STATE_FILE);
    // Never through a symlink: we often run as root, and the folder may be shared.
    rmSync(path, { force: true });
    writeFileSync(path, `${JSON.stringify(state)}\n`, { flag: 'wx' });
    this.#state = state;
  }
}
