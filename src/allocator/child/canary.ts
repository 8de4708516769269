// Stands for an interactive program: ten times a second it touches its working set, and notes how late it finished.
import { MIB } from '../../core/units.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { DELAY_SLOTS, SLOT } from '../protocol.js';
import { BufferStore } from './buffer-store.js';
import { createFill } from './fill.js';
import { awaitGrant, boot, nap, status } from './link.js';

const WORKING_SET_MIB = 16;
/** Real programs also allocate as they respond, and so wait for reclaim. A hot working set alone is never evicted. */
const SCRATCH_BYTES = MIB / 2;
const BEAT_MS = 100;

boot('bystander');
const workingSet = new BufferStore(createFill('random'), false);
const scratch = new BufferStore(createFill('byte'), false);
await workingSet.grow(WORKING_SET_MIB * MIB, () => {});
workingSet.touchAll();
awaitGrant('prepared');

let dueMs = monotonicMs();
for (let beat = 0; ; beat++) {
  while (monotonicMs() < dueMs) nap(dueMs - monotonicMs());
  workingSet.touchAll();
  await scratch.grow(SCRATCH_BYTES, () => {});
  scratch.release();
  const doneMs = monotonicMs();
  status.write(SLOT.firstDelayMs + (beat % DELAY_SLOTS), doneMs - dueMs);
  status.write(SLOT.beatCount, beat + 1);
  dueMs = Math.max(dueMs + BEAT_MS, doneMs);
  status.write(SLOT.nextBeatMs, dueMs);
}
