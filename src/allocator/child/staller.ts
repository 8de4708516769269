// Holds a level of stall. Each cycle it sets the workers' memory.high below their usage, and has them all allocate.
import { openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeText } from '../../core/errors.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { callLibc } from '../../kernel/calls/libc.js';
import { openMemoryFile } from '../../kernel/calls/unnamed-file.js';
import { writeControl } from '../../kernel/proc/files.js';
import { KeptFile, readWholeText } from '../../kernel/proc/kept-file.js';
import { PRESSURE_VALUE_COUNT, scanPressure } from '../../kernel/proc/pressure.js';
import { systemPageSizeBytes } from '../../kernel/proc/system.js';
import { LEVEL_SIGNAL, SLOT, type StallerConfig } from '../protocol.js';
import { CYCLE_MS, highBytesFor, StallControl, workerBatch } from '../stall-control.js';
import { boot, fail, send, status } from './link.js';
import { StallWorker } from './stall-worker.js';

const SOME_TOTAL = 3;
/** The other CPUs give back their unspent pages from a work queue. */
const GIVE_BACK_MS = 20;

process.on('uncaughtException', (error) => fail(`the stall cannot be held (${causeText(error)})`));
const { cpus, ballastBytes, workersPath, ownPath, pressurePath } = boot<StallerConfig>('bystander');
const moveTo = (path: string, pid: number): void => writeControl(join(path, 'cgroup.procs'), pid);
const { writtenPages, unspentPages } = workerBatch(cpus.length);
const workers = cpus.map((cpu) => new StallWorker(cpu, writtenPages * systemPageSizeBytes()));

async function allocateOnce(): Promise<void> {
  for (const worker of workers) worker.allocate();
  while (!workers.every(({ hasAllocated }) => hasAllocated)) await sleep(5);
}

// Each worker runs once before it joins its cgroup. Code that was charged to their cgroup would be reclaimed, and they would thrash on it.
await allocateOnce();
const ballastFd = openMemoryFile();
moveTo(workersPath, process.pid);
callLibc('fallocate', ballastFd, 0, 0, ballastBytes);
moveTo(ownPath, process.pid);
for (const { pid } of workers) moveTo(workersPath, pid);
await allocateOnce();

// A memory.high below the usage makes the kernel take back all unspent pages. So each cycle's write needs a new batch.
const highFd = openSync(join(workersPath, 'memory.high'), 'w');
writeSync(highFd, String(ballastBytes));
await sleep(GIVE_BACK_MS);
const usageBytes = Number(readWholeText(join(workersPath, 'memory.current'))) + unspentPages * systemPageSizeBytes();

const pressure = new KeptFile(pressurePath);
const values = new Float64Array(PRESSURE_VALUE_COUNT);
let control = new StallControl(0);
let last: { atMs: number; stallMs: number } | undefined;
let timer: NodeJS.Timeout | undefined;

function cycle(dueMs: number): void {
  pressure.read(1);
  scanPressure(pressure.bytes, pressure.length, values);
  const now = { atMs: monotonicMs(), stallMs: (values[SOME_TOTAL] as number) / 1000 };
  const sleepMs = control.nextSleepMs(now.atMs - (last ?? now).atMs, now.stallMs - (last ?? now).stallMs);
  last = now;
  if (sleepMs > 0) {
    writeSync(highFd, String(highBytesFor(usageBytes, sleepMs)));
    for (const worker of workers) worker.allocate();
  }
  const nextMs = Math.max(dueMs + CYCLE_MS, now.atMs + CYCLE_MS / 2);
  timer = setTimeout(cycle, Math.max(1, nextMs - monotonicMs()), nextMs);
}

process.on(LEVEL_SIGNAL, () => {
  clearTimeout(timer);
  [control, last] = [new StallControl(status.read().get(SLOT.stallPercent)), undefined];
  if (control.percent > 0) cycle(monotonicMs());
});
send({ type: 'prepared' });
