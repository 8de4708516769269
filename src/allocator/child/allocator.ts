// The load. It runs until the monitor or the kernel kills it.
import { causeText, errorCode } from '../../core/errors.js';
import { formatMib, MIB } from '../../core/units.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { type AllocatorConfig, SLOT } from '../protocol.js';
import { BufferStore } from './buffer-store.js';
import { FileSet } from './file-set.js';
import { cacheStore, shmemStore } from './file-stores.js';
import { CHUNK_BYTES, createFill } from './fill.js';
import { awaitGrant, boot, exitIfOrphaned, fail, nap, send, status } from './link.js';
import { availableBytes } from './room.js';
import type { Store } from './store.js';

const FILE_STEP_BYTES = MIB / 4;

const config = boot<AllocatorConfig>('victim');
const fill = createFill(config.fill);
const buffers = new BufferStore(fill, config.hugePages);
let limitBytes = config.limitBytes || Infinity;
let fileSet: FileSet | undefined;
let heldBytes = 0;
let peakBytes = 0;
let dueMs = 0;

function publish(addedBytes: number): void {
  heldBytes += addedBytes;
  status.write(SLOT.allocatedBytes, heldBytes);
  exitIfOrphaned();
}

function idle(ms: number): void {
  fileSet?.readNext(FILE_STEP_BYTES);
  if ((config.kind === 'thrash' && buffers.touchSome()) || fileSet) exitIfOrphaned();
  else nap(ms);
}

/** Waits until the next step is due. After a step that overran, the next ones do not come faster. */
function awaitTurn(): void {
  do idle(dueMs - monotonicMs());
  while (monotonicMs() < dueMs);
  const nowMs = monotonicMs();
  dueMs = (nowMs - dueMs < config.intervalMs / 2 ? dueMs : nowMs) + config.intervalMs;
}

async function growTo(store: Store, targetBytes: number): Promise<void> {
  while (heldBytes < targetBytes) {
    awaitTurn();
    if (config.asksFirst) awaitGrant('ask', idle);
    await store.grow(Math.min(config.blockBytes, targetBytes - heldBytes), publish);
  }
}

/**
 * Halves the distance each time, since others allocate too and page tables take their share. It takes no more than was
 * available at the start, or swapping could keep it going.
 */
async function fillToHeadroom(store: Store, headroomBytes: number): Promise<void> {
  const targetBytes = Math.min(limitBytes, heldBytes + availableBytes() - headroomBytes);
  for (;;) {
    const chunks = Math.ceil((availableBytes() - headroomBytes) / 2 / CHUNK_BYTES);
    const stepBytes = Math.min(targetBytes - heldBytes, chunks * CHUNK_BYTES);
    if (stepBytes <= 0) return;
    if (config.asksFirst) awaitGrant('ask', idle);
    await store.grow(stepBytes, publish);
  }
}

/** Each burst climbs to the limit and lets go of all but a quick fill. With no limit, each climbs one block higher than the last. */
async function burstForever(): Promise<never> {
  const [store, keptBytes] =
    config.headroomBytes === undefined ? [buffers, 0] : [new BufferStore(fill, config.hugePages), heldBytes];
  const startBytes = heldBytes;
  for (let burst = 1; ; burst++) {
    await growTo(store, limitBytes < Infinity ? limitBytes : startBytes + burst * config.blockBytes);
    awaitTurn();
    peakBytes = Math.max(peakBytes, heldBytes);
    status.write(SLOT.peakBytes, peakBytes);
    store.release();
    publish(keptBytes - heldBytes);
    if (burst === 1 && limitBytes < Infinity) send({ type: 'limit' });
  }
}

function openStore(): Store {
  if (config.kind === 'shmem') return shmemStore(fill);
  return config.cacheDirectory === undefined ? buffers : cacheStore(config.cacheDirectory);
}

try {
  const store = openStore();
  await store.grow(config.initialBytes, publish);
  awaitGrant('prepared', idle);
  // Under a cgroup's limit, writing the file stalls, and the samples should show that.
  fileSet = config.fileSet && new FileSet(config.fileSet);
  if (config.quickFillBytes !== undefined)
    await store.grow(Math.min(config.quickFillBytes, limitBytes - heldBytes), publish);
  else if (config.headroomBytes !== undefined) await fillToHeadroom(store, config.headroomBytes);
  limitBytes = Math.min(limitBytes, heldBytes + (config.beyondBytes ?? Infinity));
  if (config.blockBytes > 0) {
    if (config.kind === 'burst') await burstForever();
    await growTo(store, limitBytes);
  }
  if (heldBytes >= limitBytes) send({ type: 'limit' });
  for (;;) idle(Infinity);
} catch (error) {
  const isRefusal =
    errorCode(error) === 'ENOMEM' || error instanceof RangeError || errorCode(error) === 'ERR_MEMORY_ALLOCATION_FAILED';
  const remedy = isRefusal
    ? 'Strict overcommit (vm.overcommit_memory=2) or ulimit -v forbids more; lift that, or lower -limit'
    : 'Check ulimit -f and the free space of its filesystem, or lower -limit';
  fail(`the kernel refused an allocation after ${formatMib(heldBytes)} (${causeText(error)}). ${remedy}`);
}
