// Tells the processes that a run started from all others, wherever they have moved since.
import { readlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { attempt } from '../../core/errors.js';
import { listProcesses, type ProcessStat, readProcessStat, withDescendants } from './processes.js';

/** In the environment of a load. It lists runs, since a run's command may start another. */
const RUNS_VARIABLE = 'MEMORY_PRESSURE_RUNS';
let runCount = 0;

function pidNamespaceId(): string {
  return attempt(() => readlinkSync('/proc/self/ns/pid').replace(/\D/g, '')) ?? '0';
}

/** Says which process a run belongs to, so that others can tell whether that one still lives. */
export function newRunId(): { owner: string; number: number; text: string } {
  const owner = `${pidNamespaceId()}-${process.pid}-${readProcessStat(process.pid)?.startTicks}`;
  const number = runCount++;
  return { owner, number, text: `${owner}-${number}` };
}
export type RunId = ReturnType<typeof newRunId>;

/** False also for an owner in another pid namespace, of which nothing is known. */
export function isOwnerGone(owner: string): boolean {
  const [namespaceId, pid, startTicks] = owner.split('-');
  if (namespaceId !== pidNamespaceId()) return false;
  const stat = readProcessStat(Number(pid));
  return !stat || stat.isExiting || stat.isZombie || stat.startTicks !== Number(startTicks);
}

export function runMarker(runId: string): Record<string, string> {
  return { [RUNS_VARIABLE]: `${process.env[RUNS_VARIABLE] ?? ''} ${runId}`.trim() };
}

export async function environmentOf(pid: number): Promise<string[]> {
  return (await readFile(`/proc/${pid}/environ`, 'latin1').catch(() => '')).split('\0');
}

/** Whether it belongs to the load of a run that we started. */
export const isLoad = (environment: readonly string[]): boolean =>
  environment.some(
    (entry) => entry.startsWith(`${RUNS_VARIABLE}=`) && entry !== `${RUNS_VARIABLE}=${process.env[RUNS_VARIABLE]}`,
  );

export function isMarked(environment: readonly string[], runId: string): boolean {
  return environment.some((entry) => entry.startsWith(`${RUNS_VARIABLE}=`) && entry.split(/[= ]/).includes(runId));
}

/** The command's session, whatever carries the run's mark, and all that descends from those. */
export async function processesOfRun(runId: string, leaderPid: number): Promise<ProcessStat[]> {
  const ownerStartTicks = Number(runId.split('-')[2]);
  const candidates = (await listProcesses()).filter(
    ({ startTicks, isZombie }) => startTicks >= ownerStartTicks && !isZombie,
  );
  const roots: ProcessStat[] = [];
  for (const candidate of candidates) {
    if (candidate.sessionId === leaderPid || isMarked(await environmentOf(candidate.pid), runId)) roots.push(candidate);
  }
  return withDescendants(roots, candidates);
}

/** Again and again, since a process may fork between being found and being killed. */
export async function killProcessesOfRun(runId: string, leaderPid: number): Promise<void> {
  const killed = new Set<number>();
  for (;;) {
    const fresh = (await processesOfRun(runId, leaderPid)).filter(({ pid }) => !killed.has(pid));
    const reached = fresh.filter(({ pid }) => killed.add(pid) && attempt(() => process.kill(pid, 'SIGKILL')));
    if (reached.length === 0) return;
  }
}
