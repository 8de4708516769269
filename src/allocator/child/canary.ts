// Stands for an interactive program: ten times a second it works through its pages, and notes how late it finished.
import { setImmediate as turnEventLoop } from 'node:timers/promises';
import { causeText } from '../../core/errors.js';
import { MIB } from '../../core/units.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { type CanaryConfig, DELAY_SLOTS, SLOT } from '../protocol.js';
import { BufferStore } from './buffer-store.js';
import { FileSet } from './file-set.js';
import { createFill } from './fill.js';
import { boot, nap, send, status } from './link.js';

const WORKING_SET_MIB = 16;
/** Real programs also allocate as they respond, and so wait for reclaim. A hot working set alone is never evicted. */
const SCRATCH_BYTES = MIB / 2;
const BEAT_MS = 100;
/** A file that is read whole on every beat stays in memory long after other programs have lost their code. */
const BEATS_PER_FILE = 5;

const { fileSet } = boot<CanaryConfig>('bystander');

function openFileSet(): FileSet | undefined {
  try {
    return fileSet && new FileSet(fileSet);
  } catch (error) {
    send({ type: 'no-file', cause: causeText(error) });
    return undefined;
  }
}

const file = openFileSet();
const workingSet = new BufferStore(createFill('random'), false);
const scratch = new BufferStore(createFill('byte'), false);
await workingSet.grow(WORKING_SET_MIB * MIB, () => {});
workingSet.touchAll();
// It beats from here on, so that a fuse also covers the load's initial size.
send({ type: 'prepared' });

let dueMs = monotonicMs();
for (let beat = 0; ; beat++) {
  while (monotonicMs() < dueMs) nap(dueMs - monotonicMs());
  workingSet.touchAll();
  file?.readNext((fileSet?.bytes ?? 0) / BEATS_PER_FILE);
  // The kernel drops unmapped pages first, so a program that is being started is the first to suffer.
  file?.unmap();
  await scratch.grow(SCRATCH_BYTES, () => {});
  scratch.release();
  const doneMs = monotonicMs();
  const delayMs = doneMs - dueMs;
  dueMs = Math.max(dueMs + BEAT_MS, doneMs);
  // In this order, so that a reader never counts a beat both as done and as overdue.
  status.write(SLOT.nextBeatMs, dueMs);
  status.write(SLOT.firstDelayMs + (beat % DELAY_SLOTS), delayMs);
  status.write(SLOT.beatCount, beat + 1);
  // The finalizers of the scratch Buffers run only there.
  await turnEventLoop();
}
