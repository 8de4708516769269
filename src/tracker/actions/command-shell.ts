// A fork from the monitor would hold up its samples, and pass on its priority. So a shell that was started beforehand forks.
import { type ChildProcess, spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../../core/errors.js';
import { printable } from '../../core/text.js';
import { MIB } from '../../core/units.js';
import { readOptional } from '../../kernel/proc/files.js';
import { lockFileParts } from '../../kernel/protection/shared-code.js';

const FACTS = ['ALARM', 'DEFINITION', 'VALUES', 'SECONDS', 'AVAILABLE_MIB', 'LOAD_PID', 'VICTIM'] as const;
type Facts = Readonly<Record<(typeof FACTS)[number], string | number | undefined>>;

const VARIABLES = FACTS.map((name) => `MEMORY_PRESSURE_${name}`);
/** It reads one line for each fact, and answers with the status. An alarm with no name only asks for an answer. */
const SCRIPT = `echo "$2" 2>/dev/null >/proc/self/oom_score_adj
export ${VARIABLES.join(' ')}
while ${VARIABLES.map((name) => `IFS= read -r ${name}`).join(' && ')}; do
  [ -z "$${VARIABLES[0]}" ] || /bin/sh -c "$1" </dev/null 3>&-
  echo $? >&3
done`;
const MOST_WAITING = 3;
const PATIENCE_AT_END_MS = 10_000;
const LARGEST_LOCKED_BYTES = 8 * MIB;
const STATUS_HINTS: Record<string, string> = { 126: ': it cannot be run', 127: ': it was not found' };

/** Runs one command for each alarm, and never two at a time. Its output joins our stderr. */
export class CommandShell {
  /** Our oom_score_adj before we lower it. */
  readonly #oomScoreAdjust = readOptional('/proc/self/oom_score_adj')?.trim() ?? '0';
  #shell: ChildProcess | undefined;
  /** The first is running. `undefined` only asks for an answer. */
  readonly #queue: (Facts | undefined)[] = [];
  #onIdle: (() => void)[] = [];

  constructor(
    private readonly command: string,
    private readonly tell: (text: string) => void,
  ) {}

  /** Starts the shell, and goes through all the steps of `run` but the command. */
  async warmUp(): Promise<void> {
    this.#enqueue(undefined);
    await this.#idle();
  }

  /** Keeps the shell, its libraries and the command's program from being dropped, as far as `ulimit -l` goes. */
  lockFiles(): void {
    const mapped = readOptional(`/proc/${this.#shell?.pid}/maps`)?.match(/(?<= r-xp .* )\/.*/g) ?? [];
    const program = this.command.trim().split(/\s/, 1)[0] ?? '';
    const folders = program.includes('/') ? ['.'] : (process.env.PATH ?? '').split(delimiter);
    for (const path of new Set([...mapped, ...folders.map((folder) => resolve(folder, program))])) {
      const stats = attempt(() => statSync(path));
      if (stats?.isFile() && stats.size <= LARGEST_LOCKED_BYTES) lockFileParts({ [path]: [[0, stats.size]] });
    }
  }

  run(facts: Facts): void {
    const isFull = this.#queue.length > MOST_WAITING;
    const isBusy = this.#queue.length > 0;
    if (!isFull) this.#enqueue(facts);
    const state = isFull
      ? `is skipped, since ${MOST_WAITING} runs of it are already waiting`
      : 'waits for its last run to end';
    this.#say(facts, isBusy ? state : 'is started');
  }

  /** A command that is still running gets a while to finish. */
  async close(): Promise<void> {
    await Promise.race([this.#idle(), sleep(PATIENCE_AT_END_MS, undefined, { ref: false })]);
    const [shell, [running]] = [this.#shell, this.#queue.splice(0)];
    this.#shell = undefined;
    shell?.stdin?.end();
    if (!running || !shell?.pid) return;
    this.#say(running, `was still running ${PATIENCE_AT_END_MS / 1000} s after the end, and is killed`);
    attempt(() => process.kill(-Number(shell.pid), 'SIGKILL'));
  }

  #idle(): Promise<void> {
    return new Promise((resolve) => (this.#queue.length > 0 ? this.#onIdle.push(resolve) : resolve()));
  }

  #say(facts: Facts | undefined, text: string): void {
    if (facts) this.tell(`-on ${facts.ALARM}=run: the command ${text}`);
  }

  #enqueue(facts: Facts | undefined): void {
    if (this.#queue.push(facts) === 1) this.#sendFirst();
  }

  #sendFirst(): void {
    this.#shell ??= this.#start();
    this.#shell.stdin?.write(FACTS.map((name) => `${printable(String(this.#queue[0]?.[name] ?? ''))}\n`).join(''));
  }

  #finish(problem: string | undefined): void {
    const facts = this.#queue.shift();
    if (problem) this.#say(facts, problem);
    if (this.#queue.length > 0) this.#sendFirst();
    else for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  /** In a session of its own, so that Ctrl-C reaches only the monitor. Should we die, its input closes and it ends. */
  #start(): ChildProcess {
    const shell = spawn('/bin/sh', ['-c', SCRIPT, 'sh', this.command, this.#oomScoreAdjust], {
      detached: true,
      stdio: ['pipe', 2, 2, 'pipe'],
    });
    const onGone = (): void => {
      if (this.#shell !== shell) return;
      this.#shell = undefined;
      this.#finish('was lost with its shell. The next alarm starts another');
    };
    shell.on('error', onGone).on('exit', onGone);
    shell.stdin?.on('error', () => {});
    const answers = shell.stdio?.[3] as Readable | undefined;
    if (answers)
      createInterface(answers.on('error', () => {})).on('line', (status) =>
        this.#finish(status === '0' ? undefined : `failed with status ${status}${STATUS_HINTS[status] ?? ''}`),
      );
    return shell;
  }
}
