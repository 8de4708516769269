// V8's heap cannot be locked: V8 aborts when it frees a locked page. But a page that is registered with io_uring is
// pinned against swap, and can still be freed. No I/O is ever submitted.
import { closeSync } from 'node:fs';
import { MIB } from '../../core/units.js';
import { callLibc } from '../calls/libc.js';
import { systemPageSizeBytes } from '../proc/system.js';

const SYS_IO_URING_SETUP = 425;
const SYS_IO_URING_REGISTER = 427;
const IORING_REGISTER_BUFFERS = 0;
const IO_URING_PARAMS_BYTES = 120;
/** The most that kernels before 5.13 take. */
const MAX_RANGES = 1024;
/** Larger mappings are thread stacks and reserves, of which little is ever touched. */
const PINNED_WHOLE_BYTES = 4 * MIB;

export interface AddressRange {
  readonly start: number;
  readonly bytes: number;
}

function residentParts({ start, bytes }: AddressRange): AddressRange[] {
  const pageBytes = systemPageSizeBytes();
  const residency = Buffer.alloc(bytes / pageBytes);
  callLibc('mincore', start, bytes, residency);
  const parts: AddressRange[] = [];
  for (let first = residency.indexOf(1); first >= 0; ) {
    const absent = residency.indexOf(0, first);
    const end = absent < 0 ? residency.length : absent;
    parts.push({ start: start + first * pageBytes, bytes: (end - first) * pageBytes });
    first = residency.indexOf(1, end);
  }
  return parts;
}

/** Pins writable anonymous mappings for the life of the process. Small ones are faulted in, so that no first touch waits for reclaim. */
export function pinAnonymous(mappings: readonly AddressRange[]): void {
  const ranges = mappings
    .flatMap((mapping) => (mapping.bytes <= PINNED_WHOLE_BYTES ? [mapping] : residentParts(mapping)))
    .slice(0, MAX_RANGES);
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
