// Each run is the ordinary command in a process of its own, so that it protects itself as any monitor does.

import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { attempt } from '../../core/errors.js';
import type { Row } from '../../core/sample.js';
import type { Trace } from '../../core/trace.js';
import { loadTrace } from '../../recording/read/load-trace.js';
import { settle } from './settle.js';
import type { Step } from './step.js';

export interface StepResult extends Pick<Trace, 'endReason'> {
  readonly isKept: boolean;
  readonly durationMs: number;
  readonly exitStatus: number | null;
  /** The OOM daemons that may have killed its load. */
  readonly daemons: readonly string[];
  /** What a run that is not kept said last. */
  readonly logTail: readonly string[];
}

const LOG_TAIL_LINES = 10;

export interface Launch {
  readonly moreWords: readonly string[];
  readonly signal: AbortSignal;
  onRow(row: Row): void;
}

/** What a series does to the machine. */
export interface Executor {
  /** Waits for a quiet moment. If none comes in time, gives what the machine was still doing. */
  settle(signal: AbortSignal): Promise<string[]>;
  /** Leaves the recording at `path` if it is kept. */
  run(step: Step, path: string, launch: Launch): Promise<StepResult>;
}

/** `mainPath` is the command's entry point. */
export const childExecutor = (mainPath: string): Executor => ({ settle, run: (...rest) => runStep(mainPath, ...rest) });

function resultOf(step: Step, trace: Trace | undefined, exitStatus: number | null, logPath: string): StepResult {
  const { endReason, outsideKill: { daemons = [] } = {}, timeMs } = trace ?? {};
  const isKept =
    daemons.length > 0 ? step.isMeantToHarm : !['failed', 'killed', 'stopped', undefined].includes(endReason);
  const logTail = isKept ? [] : readFileSync(logPath, 'utf8').split('\n').filter(Boolean).slice(-LOG_TAIL_LINES);
  return { isKept, endReason, durationMs: timeMs?.at(-1) ?? 0, exitStatus, daemons, logTail };
}

/** The log stays beside the recording for a run that is not kept, and for the user's command. */
async function runStep(
  mainPath: string,
  step: Step,
  path: string,
  { moreWords, signal, onRow }: Launch,
): Promise<StepResult> {
  const [partPath, logPath] = [`${path}.part`, `${path}.log`];
  rmSync(logPath, { force: true });
  const logFd = openSync(logPath, 'wx');
  const words = [
    mainPath,
    `-record=${partPath}`,
    '-force',
    '-format=jsonl',
    '-printInterval=0.5',
    ...moreWords,
    ...step.words,
  ];
  // Should we die, the monitor finds that nobody reads its rows, and ends its run.
  const child = spawn(process.execPath, words, { stdio: ['ignore', 'pipe', logFd] });
  closeSync(logFd);
  const stop = (): void => void child.kill('SIGTERM');
  signal.addEventListener('abort', stop);
  createInterface(child.stdout as Readable).on('line', (line) => attempt(() => onRow(JSON.parse(line) as Row)));
  await new Promise((resolve) => child.on('close', resolve).on('error', resolve));
  signal.removeEventListener('abort', stop);
  const trace = signal.aborted
    ? undefined
    : await loadTrace(partPath, () => {}, { isWanted: () => false }).catch(() => undefined);
  const result = resultOf(step, trace, child.exitCode, logPath);
  if (result.isKept) renameSync(partPath, path);
  else rmSync(partPath, { force: true });
  if (signal.aborted || (result.isKept && step.scenario)) rmSync(logPath, { force: true });
  signal.throwIfAborted();
  return result;
}
