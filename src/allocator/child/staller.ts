// Holds a level of stall. Each cycle it sets the workers' memory.high below their usage, and has them all allocate.
import { openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeText } from '../../core/errors.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { callLibc } from '../../kernel/calls/libc.js';
import { openMemoryFile } from '../../kernel/calls/unnamed-file.js';
import { writeControl } from '../../kernel/proc/files.js';
import { KeptFile } from '../../kernel/proc/kept-file.js';
import { PRESSURE_VALUE_COUNT, scanPressure } from '../../kernel/proc/pressure.js';
import { LEVEL_SIGNAL, SLOT, type StallerConfig } from '../protocol.js';
import { CYCLE_MS, highBytesFor, StallControl } from '../stall-control.js';
import { boot, fail, send, status } from './link.js';
import { StallWorker } from './stall-worker.js';

const SOME_TOTAL = 3;

process.on('uncaughtException', (error) => fail(`the stall cannot be held (${causeText(error)})`));
const { cpus, ballastBytes, workersPath, ownPath, pressurePath } = boot<StallerConfig>('bystander');
const moveTo = (path: string, pid: number): void => writeControl(join(path, 'cgroup.procs'), pid);
const workers = cpus.map((cpu) => new StallWorker(cpu));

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

const [pressure, usage] = [new KeptFile(pressurePath), new KeptFile(join(workersPath, 'memory.current'))];
const highFd = openSync(join(workersPath, 'memory.high'), 'w');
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
    writeSync(highFd, String(highBytesFor(Number(usage.readText()), sleepMs)));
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
