// Each run is the ordinary command in a process of its own, so that it protects itself as any monitor does.
import { spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { attempt } from '../../core/errors.js';
import type { Row } from '../../core/sample.js';
import type { Trace } from '../../core/trace.js';
import { loadTrace } from '../../recording/read/load-trace.js';
import type { Step } from '../calibrate/plan.js';

export interface StepResult {
  readonly isKept: boolean;
  /** How it ended, or why it is not kept. */
  readonly text: string;
  /** Something that the answer has to own up to. */
  readonly isCaveat: boolean;
}

export interface Launch {
  /** The command's entry point. */
  readonly mainPath: string;
  readonly moreWords: readonly string[];
  readonly signal: AbortSignal;
  onRow(row: Row): void;
}

function resultOf(step: Step, trace: Trace | undefined, log: string): StepResult {
  const lines = log.trimEnd().split('\n');
  const ending = /^The run ended after (.*?)\.?$/.exec(
    lines.findLast((line) => line.startsWith('The run ended')) ?? '',
  )?.[1];
  const daemons = trace?.outsideKill?.daemons.join(' or ');
  if (daemons) {
    const what = step.isMeantToHarm ? 'so it shows the freeze only up to then' : 'so it is left out';
    return { isKept: step.isMeantToHarm, isCaveat: true, text: `${daemons} seems to have killed its load, ${what}` };
  }
  if (trace && !['failed', 'killed', 'stopped', undefined].includes(trace.endReason))
    return { isKept: true, isCaveat: false, text: ending ?? 'done' };
  const cause = ending ?? (lines.at(-1) || 'its monitor died').replace(/^memory-pressure: |\.$/g, '');
  return { isKept: false, isCaveat: true, text: `it failed, and is left out (${cause})` };
}

/** Leaves its recording at `path` if it is kept. The log stays beside it for a run that is not, and for the user's command. */
export async function runStep(
  step: Step,
  path: string,
  { mainPath, moreWords, signal, onRow }: Launch,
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
  const result = resultOf(step, trace, readFileSync(logPath, 'utf8').slice(-10_000));
  if (result.isKept) renameSync(partPath, path);
  else rmSync(partPath, { force: true });
  if (signal.aborted || (result.isKept && step.scenario)) rmSync(logPath, { force: true });
  signal.throwIfAborted();
  return result;
}
