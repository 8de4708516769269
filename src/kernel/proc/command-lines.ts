// A command line lies in its process's own memory, so reading it waits while that process is stuck in a fault. No
// thread can be called back from such a read, but a child can be killed.
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isKernelFile, readOptional } from './files.js';
import type { ProcessStat } from './processes.js';

const READ_LIMIT_MS = 3000;
/** The next read starts after this long, so that many stuck processes take little longer than one. */
const HEAD_START_MS = 100;

/** From the last call, so that a watch forks only for the processes that are new. */
let known = new Map<string, string | undefined>();

function readInChild(path: string): Promise<string | undefined> {
  return new Promise<string | undefined>((resolve) => {
    const options = { signal: AbortSignal.timeout(READ_LIMIT_MS) };
    const child = execFile('cat', [path], options, (error, text) => {
      // Unreferenced only now: a child that outlives its kill must not keep Node running, but one that is still reading must.
      child.unref();
      resolve(error ? undefined : text);
    });
  }).catch(() => undefined);
}

async function readLive(processes: readonly ProcessStat[], procRoot: string): Promise<(string | undefined)[]> {
  const keyOf = ({ pid, startTicks, name }: ProcessStat): string => `${procRoot} ${pid} ${startTicks} ${name}`;
  const reads: (string | Promise<string | undefined>)[] = [];
  for (const each of processes) {
    const read = known.get(keyOf(each)) || readInChild(`${procRoot}/${each.pid}/cmdline`);
    reads.push(read);
    await Promise.race([read, sleep(HEAD_START_MS, undefined, { ref: false })]);
  }
  const texts = await Promise.all(reads);
  known = new Map(processes.map((each, index) => [keyOf(each), texts[index]]));
  return texts;
}

/** The words of each, in order. None for one that cannot be read in time. */
export async function readCommandLines(processes: readonly ProcessStat[], procRoot: string): Promise<string[][]> {
  const texts = isKernelFile(procRoot)
    ? await readLive(processes, procRoot)
    : processes.map(({ pid }) => readOptional(`${procRoot}/${pid}/cmdline`));
  return texts.map((text) => (text ? text.replace(/\0$/, '').split('\0') : []));
}
