// V8's heap cannot be locked: V8 aborts when it frees a locked page. But a page that is registered with io_uring is
// pinned against swap, and can still be freed. No I/O is ever submitted.
import { closeSync } from 'node:fs';
import { attempt, errorCode, Unavailable } from '../../core/errors.js';
import { KIB, MIB } from '../../core/units.js';
import { callLibc, requireLibc } from '../calls/libc.js';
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
const IORING_REGISTER_BUFFERS = 0;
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

function register(ranges: readonly AddressRange[]): void {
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

/** Pins writable anonymous memory for the life of the process: all of it, or as much as ulimit -l allows. */
export function pinHeap(): void {
  requireLibc();
  // What the rehearsal has freed need not be pinned. Only glibc has this.
  attempt(() => callLibc('malloc_trim', 0));
  let code: string | undefined;
  for (const budgetBytes of [Infinity, lockLimitBytes() - RING_BYTES]) {
    for (let round = 0; round < ATTEMPTS; round++) {
      try {
        register(rangesWithin(budgetBytes));
        return;
      } catch (error) {
        code = errorCode(error);
        if (code !== 'EFAULT') break;
      }
    }
  }
  const allow = `Allow io_uring in kernel.io_uring_disabled and in the container's seccomp profile${isRoot() ? '' : ', or run as root'}.`;
  throw new Unavailable(`io_uring refused it with ${code}`, code === 'ENOMEM' ? capabilityRemedy('IPC_LOCK') : allow);
}
