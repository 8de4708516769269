// V8's heap cannot be locked: V8 aborts when it frees a locked page. But a page that is registered with io_uring is
// pinned against swap, and can still be freed. No I/O is ever submitted.
import { closeSync } from 'node:fs';
import { attempt, errorCode, Unavailable } from '../../core/errors.js';
import { KIB, MIB } from '../../core/units.js';
import { callLibc, callLibcWide, MAP_PRIVATE_ANONYMOUS, PROT_READ_WRITE, requireLibc } from '../calls/libc.js';
import { capabilityRemedy, isRoot } from '../proc/privilege.js';
import {
  type AddressRange,
  type AnonymousMapping,
  anonymousMappings,
  lockLimitBytes,
  residentParts,
  V8_PAGE_BYTES,
} from './mappings.js';

const SYS_IO_URING_SETUP = 425;
const SYS_IO_URING_REGISTER = 427;
const [IORING_REGISTER_BUFFERS, IORING_UNREGISTER_BUFFERS] = [0, 1];
const IO_URING_PARAMS_BYTES = 120;
/** The most that kernels before 5.13 take. */
const MAX_RANGES = 1024;
/** Larger mappings are thread stacks and reserves, of which little is ever touched. */
const PINNED_WHOLE_BYTES = 4 * MIB;

/** The ring itself counts toward the limit. */
const RING_BYTES = 64 * KIB;
/** V8 frees and remakes heap pages now and then, so a mapping may have gone between listing and pinning. */
const ATTEMPTS = 3;
const PIN_ORDER = ['jit', 'heap', 'unknown', 'native'];

/** Of the limit. The smaller ones are for when the user's other programs have pinned some. */
const BUDGET_SHARES = [1 / 2, 3 / 8, 1 / 4, 1 / 8];
/** Beside a larger limit, our heap is too small to matter. */
const LARGEST_SHARED_LIMIT_BYTES = 256 * MIB;

/** Gives the ring. */
function register(ranges: readonly AddressRange[]): number {
  const iovecs = BigInt64Array.from(ranges.flatMap(({ start, bytes }) => [BigInt(start), BigInt(bytes)]));
  const ringFd = callLibc('syscall', SYS_IO_URING_SETUP, 1, Buffer.alloc(IO_URING_PARAMS_BYTES));
  try {
    callLibc(
      'syscall',
      SYS_IO_URING_REGISTER,
      ringFd,
      IORING_REGISTER_BUFFERS,
      Buffer.from(iovecs.buffer),
      ranges.length,
    );
    return ringFd;
  } catch (error) {
    closeSync(ringFd);
    throw error;
  }
}

/** The starts of the V8 pages that are likely a Worker's. */
const workerPages = new Set<number>();

/** V8's pages one by one, since the kernel merges those of different threads into one mapping. */
function pagesOf(mapping: AnonymousMapping): AnonymousMapping[] {
  if (mapping.use !== 'heap' && mapping.use !== 'jit') return [mapping];
  const pages: AnonymousMapping[] = [];
  for (let start = mapping.start, end = start + mapping.bytes; start < end; ) {
    const next = Math.min(end, (Math.floor(start / V8_PAGE_BYTES) + 1) * V8_PAGE_BYTES);
    pages.push({ ...mapping, start, bytes: next - start });
    start = next;
  }
  return pages;
}

/** Under a limit, the memory that appears while a Worker starts is pinned last: a late sample is worse than a late scan of the processes. */
export async function startUnpinned<T>(startWorker: () => Promise<T>): Promise<T> {
  const startsNow = (): number[] =>
    anonymousMappings()
      .flatMap(pagesOf)
      .map(({ start }) => start);
  const before = new Set(startsNow());
  const result = await startWorker();
  for (const start of startsNow()) if (!before.has(start)) workerPages.add(start);
  return result;
}

/** Small mappings are faulted in, so that no first touch waits for reclaim. Under a limit, V8's own pages go first. */
function rangesWithin(budgetBytes: number): AddressRange[] {
  let leftBytes = budgetBytes;
  const rankOf = ({ start, use }: AnonymousMapping): number =>
    workerPages.has(start) ? PIN_ORDER.length : PIN_ORDER.indexOf(use);
  return anonymousMappings()
    .flatMap((mapping) => (budgetBytes === Infinity ? mapping : pagesOf(mapping)))
    .sort((left, right) => rankOf(left) - rankOf(right))
    .flatMap((mapping) =>
      mapping.bytes <= PINNED_WHOLE_BYTES && budgetBytes === Infinity ? [mapping] : residentParts(mapping),
    )
    .filter(({ bytes }) => {
      leftBytes -= bytes;
      return leftBytes >= 0;
    })
    .slice(0, MAX_RANGES);
}

/**
 * All of a user's programs share one limit, and no file says how much of it is taken. So we hold half of it while we
 * pin, and that half is then sure to be free. Gives what lets go of it.
 */
function holdHalfOfLimit(limitBytes: number): () => void {
  if (limitBytes > LARGEST_SHARED_LIMIT_BYTES) return () => {};
  // Pages count once for each time that they are named.
  const bytes = Math.max(RING_BYTES, limitBytes / 2 / MAX_RANGES);
  const start = callLibcWide('mmap', 0, bytes, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
  try {
    const ringFd = register(Array.from({ length: Math.ceil(limitBytes / 2 / bytes) }, () => ({ start, bytes })));
    return () => {
      // A close alone would give the pages back only some time later.
      callLibc('syscall', SYS_IO_URING_REGISTER, ringFd, IORING_UNREGISTER_BUFFERS, 0, 0);
      closeSync(ringFd);
    };
  } finally {
    callLibc('munmap', start, bytes);
  }
}

/** Throws the last refusal. */
function pinWithin(budgetsBytes: readonly number[]): void {
  let refusal: unknown;
  for (const budgetBytes of budgetsBytes) {
    for (let round = 0; round < ATTEMPTS; round++) {
      try {
        register(rangesWithin(budgetBytes));
        return;
      } catch (error) {
        refusal = error;
        if (errorCode(error) !== 'EFAULT') break;
      }
    }
  }
  throw refusal;
}

/** Pins writable anonymous memory for the life of the process: all of it, or as much as leaves others half of ulimit -l. */
export function pinHeap(): void {
  requireLibc();
  // What the rehearsal has freed need not be pinned. Only glibc has this.
  attempt(() => callLibc('malloc_trim', 0));
  const limitBytes = lockLimitBytes();
  let letGo = (): void => {};
  try {
    letGo = holdHalfOfLimit(limitBytes);
    pinWithin([Infinity, ...BUDGET_SHARES.map((share) => share * limitBytes - 2 * RING_BYTES)]);
  } catch (error) {
    throw refusalOf(errorCode(error));
  } finally {
    letGo();
  }
}

function refusalOf(code: string | undefined): Unavailable {
  const allow = `Allow io_uring in kernel.io_uring_disabled and in the container's seccomp profile${isRoot() ? '' : ', or run as root'}.`;
  return new Unavailable(`io_uring refused it with ${code}`, code === 'ENOMEM' ? capabilityRemedy('IPC_LOCK') : allow);
}
