// The CPU time that it takes to start, against a Node that does nothing.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { MAIN, quantile, reportRatio } from './harness.js';
import { cpuMsOf } from './process-cost.js';

const ROUNDS = 21;
/** Where it is set, every Node parses those certificates as it starts, which would flatter the ratios. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: '' };

function cpuMsToExit(...args: string[]): number {
  const script = 'TIMEFORMAT="%3U %3S"; time "$@" >/dev/null';
  const { stderr } = spawnSync('bash', ['-c', script, 'bash', process.execPath, ...args], { env, encoding: 'utf8' });
  const [userSeconds = Number.NaN, systemSeconds = Number.NaN] = stderr.trim().split(' ').map(Number);
  return 1000 * (userSeconds + systemSeconds);
}

async function cpuMsToFirstRow(): Promise<number> {
  const child = spawn(process.execPath, [MAIN, '-blockSize', '0'], { env, stdio: ['ignore', 'pipe', 'ignore'] });
  await once(child.stdout, 'data');
  const cpuMs = cpuMsOf(child.pid as number);
  child.kill();
  await once(child, 'close');
  return cpuMs;
}

export async function benchStart(): Promise<void> {
  const rounds: number[][] = [];
  for (let round = 0; round < ROUNDS; round++)
    rounds.push([cpuMsToExit('--eval', '0'), cpuMsToExit(MAIN, '--version'), await cpuMsToFirstRow()]);
  const medianOf = (index: number): number =>
    quantile(
      rounds.map((round) => round[index] as number),
      0.5,
    );
  reportRatio('--version / a bare Node', medianOf(1), medianOf(0), 'ms', 1.5);
  reportRatio('A run, to its first row / a bare Node', medianOf(2), medianOf(0), 'ms', 4);
}
