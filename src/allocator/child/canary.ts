// Imitates an interactive program: ten times a second it works through its pages, and notes how late it finished.
import { setImmediate as turnEventLoop } from 'node:timers/promises';
import { causeText } from '../../core/errors.js';
import { MIB } from '../../core/units.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { GcScheduler } from '../../kernel/protection/gc-scheduler.js';
import { type CanaryConfig, DELAY_SLOTS, SLOT } from '../protocol.js';
import { BufferStore } from './buffer-store.js';
import { FileSet } from './file-set.js';
import { createFill } from './fill.js';
import { boot, nap, send, status } from './link.js';

const BEAT_MS = 100;
/**
 * Real programs also allocate as they respond, and so wait for reclaim: a hot working set alone is never evicted. And a
 * file that is read whole on every beat stays in memory long after other programs have lost their code.
 */
const FULL = {
  workingSetBytes: 16 * MIB,
  scratchBytes: MIB / 2,
  beatsPerFile: 5,
  calmBeatMs: BEAT_MS,
  calmBeatsPerMapping: 1,
};
/** Mapping and unmapping is most of what a beat costs. */
const LIGHT = {
  workingSetBytes: MIB,
  scratchBytes: MIB / 8,
  beatsPerFile: 10,
  calmBeatMs: 1000,
  calmBeatsPerMapping: 5,
};
/** After a beat that took this long, the next ones come at the full rate for a while. */
const HURRY = { fromDelayMs: 25, forMs: 3000 };

const { fileSet, isLight = false } = boot<CanaryConfig>('bystander');
const { workingSetBytes, scratchBytes, beatsPerFile, calmBeatMs, calmBeatsPerMapping } = isLight ? LIGHT : FULL;

function openFileSet(): FileSet | undefined {
  try {
    return fileSet && new FileSet(fileSet, isLight);
  } catch (error) {
    send({ type: 'no-file', cause: causeText(error) });
    return undefined;
  }
}

const file = openFileSet();
const workingSet = new BufferStore(createFill('random'), false);
const scratch = new BufferStore(createFill('byte'), false);
await workingSet.grow(workingSetBytes, () => {});
workingSet.touchAll();
// It beats from here on, so that a fuse also covers the load's initial size. Even the first beat can be overdue.
let dueMs = monotonicMs();
status.write(SLOT.nextBeatMs, dueMs);
send({ type: 'prepared' });

let hurriesUntilMs = 0;
const [gcScheduler, startMs] = [new GcScheduler(), dueMs];
for (let beat = 0; ; beat++) {
  while (monotonicMs() < dueMs) nap(dueMs - monotonicMs(), calmBeatMs);
  workingSet.touchAll();
  file?.readNext((fileSet?.bytes ?? 0) / beatsPerFile);
  if (dueMs <= hurriesUntilMs || beat % calmBeatsPerMapping === 0) {
    // The kernel drops unmapped pages first, so a program that is being started is the first to suffer.
    file?.unmap();
    await scratch.grow(scratchBytes, () => {});
    scratch.release();
  }
  const doneMs = monotonicMs();
  const delayMs = doneMs - dueMs;
  if (delayMs >= HURRY.fromDelayMs) hurriesUntilMs = doneMs + HURRY.forMs;
  dueMs = Math.max(dueMs + (doneMs < hurriesUntilMs ? BEAT_MS : calmBeatMs), doneMs);
  // In this order, so that a reader never counts a beat both as done and as overdue.
  status.write(SLOT.nextBeatMs, dueMs);
  status.write(SLOT.firstDelayMs + (beat % DELAY_SLOTS), delayMs);
  status.write(SLOT.beatCount, beat + 1);
  if (isLight && doneMs >= hurriesUntilMs) gcScheduler.collectIfDue(doneMs - startMs);
  // The finalizers of the scratch Buffers run only there.
  await turnEventLoop();
}
