// Makes a variant's changes to the machine, and takes them back: after its run, after an error, or after our death.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { attempt, causeText, Failure, UsageError } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { lockFolder } from '../../kernel/calls/folder-lock.js';
import {
  leftTunables,
  NOTE_FOLDER,
  NOTE_PATH,
  noteText,
  restoreCommands,
  type Tunables,
} from '../../kernel/proc/changed-tunables.js';
import { writeControl } from '../../kernel/proc/files.js';
import { newRunId } from '../../kernel/proc/run-processes.js';
import { readTunable, tunablePath } from '../../kernel/proc/tunables.js';

/** A monitor finds within half a second that we are gone, and then ends its load. */
const LOAD_END_SECONDS = 2;

/** Writing the first also rewrites the second, so that is written after it, in every variant. */
const [HUGE_PAGES, RESERVE] = ['thp.enabled', 'vm.min_free_kbytes'];

/** The user's own command. Its output goes to our stderr, clear of the result. */
export async function runShell(flag: string, command: string, signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  // In a group of its own, so that all of it can be ended, and Ctrl-C does not end a cleanup.
  const child = spawn('/bin/sh', ['-c', command], { stdio: ['ignore', 2, 2], detached: true });
  const stop = (): void => void attempt(() => process.kill(-(child.pid as number), 'SIGTERM'));
  signal?.addEventListener('abort', stop);
  const [status, killer] = await once(child, 'exit');
  signal?.removeEventListener('abort', stop);
  if (status !== 0)
    throw new Failure(
      `-${flag} ${quoted(command)} ${killer ? `was killed by ${killer}` : `exited with status ${status}`}. Fix it; the same command goes on from the runs that are finished.`,
    );
}

export class MachineChanges {
  #originals: Tunables = {};
  /** A shell that takes the changes back when its input closes, as it does when we are killed. */
  #keeper: ChildProcess | undefined;
  #needsCleanup = false;

  /** `variants` are the settings of each. */
  constructor(
    private readonly variants: readonly Tunables[],
    private readonly cleanup: string | undefined,
  ) {}

  /** Before the first run. It tries every value, so that the kernel refuses none later. */
  async open(): Promise<void> {
    const varied = this.variants.flatMap(Object.keys);
    const names = [...new Set(varied.includes(HUGE_PAGES) ? [HUGE_PAGES, RESERVE, ...varied] : varied)];
    if (names.length > 0) this.#note(names);
    if (names.length > 0 || this.cleanup !== undefined) await this.#startKeeper();
    for (const settings of this.variants) this.#write(settings);
    this.#write(this.#originals);
  }

  /** The variant's command comes first, since it may set up what a setting needs. */
  async apply(settings: Tunables, command: string | undefined, signal: AbortSignal): Promise<void> {
    this.#setNeedsCleanup(true);
    if (command !== undefined) await runShell('variant', command, signal);
    this.#write(settings);
  }

  async takeBack(): Promise<void> {
    this.#write(this.#originals);
    if (!this.#needsCleanup || this.cleanup === undefined) return;
    await runShell('cleanup', this.cleanup).finally(() => this.#setNeedsCleanup(false));
  }

  /** Call it even if `open` throws. */
  async close(): Promise<void> {
    const keeper = this.#keeper;
    if (!keeper || keeper.exitCode !== null || keeper.signalCode !== null) return this.#dropNote();
    keeper.stdin?.end();
    await once(keeper, 'exit');
  }

  #dropNote(): void {
    if (Object.keys(this.#originals).length === 0) return;
    this.#write(this.#originals);
    rmSync(NOTE_PATH, { force: true });
    attempt(() => rmdirSync(NOTE_FOLDER));
  }

  #note(names: readonly string[]): void {
    const left = leftTunables();
    if (left) throw new UsageError(`an earlier experiment left ${left.words}. First run: ${left.command}`);
    try {
      mkdirSync(NOTE_FOLDER, { recursive: true });
      if (lockFolder(NOTE_FOLDER).state === 'taken')
        throw new UsageError("another experiment is changing this machine's settings. Let it finish, or end it.");
      const originals = Object.fromEntries(names.map((name) => [name, readTunable(name) as string]));
      writeFileSync(NOTE_PATH, noteText(newRunId().owner, originals));
      this.#originals = originals;
    } catch (error) {
      if (error instanceof UsageError) throw error;
      throw new UsageError(
        `${NOTE_PATH} cannot be written (${causeText(error)}), so the settings could not be put back after a crash. Run as root.`,
      );
    }
  }

  async #startKeeper(): Promise<void> {
    const restoring = restoreCommands(this.#originals).map((command) => `${command} || failed=1`);
    const forgetting =
      restoring.length > 0 ? [`[ -n "$failed" ] || { rm -f ${NOTE_PATH}; rmdir ${NOTE_FOLDER}; }`] : [];
    const cleaning = `[ -z "$due" ] || { sleep ${LOAD_END_SECONDS}; sh -c "$KEEPER_CLEANUP"; }`;
    const keeper = spawn('/bin/sh', {
      detached: true,
      stdio: ['pipe', 'pipe', 'ignore'],
      env: { ...process.env, KEEPER_CLEANUP: this.cleanup ?? '' },
    });
    this.#keeper = keeper;
    // Through its input, so that `pkill -f memory-pressure` does not see it.
    keeper.stdin
      .on('error', () => {})
      .write(`trap '' HUP INT QUIT TERM PIPE
failed= due=
restore() { ${[...restoring, ...forgetting, cleaning].join('; ')}; }
trap restore EXIT; echo ready; exec >/dev/null
`);
    await once(keeper.stdout, 'data');
  }

  #setNeedsCleanup(isNeeded: boolean): void {
    this.#needsCleanup = isNeeded;
    if (this.cleanup !== undefined) this.#keeper?.stdin?.write(`due=${isNeeded ? 1 : ''}\n`);
  }

  #write(settings: Tunables): void {
    for (const [name, value] of Object.entries({ ...this.#originals, ...settings })) {
      try {
        if (readTunable(name) !== value) writeControl(tunablePath(name) as string, value);
      } catch (error) {
        throw new UsageError(`the kernel refuses ${name}=${value} (${causeText(error)}). Choose another value.`);
      }
    }
  }
}
