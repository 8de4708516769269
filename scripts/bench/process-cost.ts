import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../../src/core/numbers.js';
import { listOptional, readOptional } from '../../src/kernel/proc/files.js';
import { processTree } from '../../src/kernel/proc/processes.js';

const SETTLE_MS = 8000;

export interface Footprint {
  readonly cpuPercent: number;
  /** Anonymous. */
  readonly peakMb: number;
  /** What it sent to the disk, in whole blocks. */
  readonly writtenBytes: number;
}

const fieldOf = (path: string, pattern: RegExp): number => Number(pattern.exec(readOptional(path) ?? '')?.[1] ?? 0);
export const cpuMsOf = (pid: number): number =>
  sum(
    listOptional(`/proc/${pid}/task`).map((thread) => fieldOf(`/proc/${pid}/task/${thread}/schedstat`, /(\d+)/) / 1e6),
  );

/** Of a program and the children that it has once it has settled. `onEdge` is called as the measuring begins and ends. */
export async function footprintOf(
  [program = '', ...args]: string[],
  measureMs: number,
  onEdge = (): void => {},
): Promise<Footprint> {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  child.stdout.resume();
  await sleep(SETTLE_MS);
  const pids = (await processTree(child.pid ?? Number.NaN)).map(({ pid }) => pid);
  const written = (): number => sum(pids.map((pid) => fieldOf(`/proc/${pid}/io`, /^write_bytes: (\d+)/m)));
  const [startMs, startCpuMs, startBytes] = [performance.now(), sum(pids.map(cpuMsOf)), written()];
  onEdge();
  let peakMb = 0;
  while (performance.now() - startMs < measureMs) {
    await sleep(500);
    peakMb = Math.max(
      peakMb,
      sum(pids.map((pid) => (fieldOf(`/proc/${pid}/status`, /RssAnon:\s*(\d+)/) * 1024) / 1e6)),
    );
  }
  onEdge();
  const cpuPercent = (100 * (sum(pids.map(cpuMsOf)) - startCpuMs)) / (performance.now() - startMs);
  const writtenBytes = written() - startBytes;
  child.kill();
  await once(child, 'close');
  return { cpuPercent, peakMb, writtenBytes };
}

/** psi2log refuses an interval under 1 s, so its own source is run with that one check lifted. */
export async function footprintOfPsi2log(
  intervalSeconds: number,
  measureMs: number,
  words: string[] = [],
  onEdge?: () => void,
): Promise<Footprint | undefined> {
  const source = readOptional(process.env.PSI2LOG ?? '/usr/bin/psi2log')?.replace('if interval < 1:', 'if False:');
  return source
    ? footprintOf(['/usr/bin/python3', '-c', source, '--interval', `${intervalSeconds}`, ...words], measureMs, onEdge)
    : undefined;
}
