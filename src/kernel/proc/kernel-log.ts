// https://www.kernel.org/doc/Documentation/ABI/testing/dev-kmsg
//   3,812,41233105,-;Out of memory: Killed process 412 (tail) total-vm:...
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { attempt, errorCode } from '../../core/errors.js';
import { KIB } from '../../core/units.js';

/** A priority above this has another facility than the kernel's, so a program wrote it. */
const LAST_KERNEL_PRIORITY = 7;

/** The kernel writes each byte that is not printable ASCII as \xNN. */
function unescaped(text: string): string {
  const bytes = text.replace(/\\x([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** The messages that have come since the last read of this descriptor. */
function readMessages(fd: number, record: Buffer): string[] {
  for (const messages: string[] = []; ; ) {
    try {
      const length = readSync(fd, record, 0, record.length, null);
      // A container may have /dev/null in its place.
      if (length === 0) return messages;
      const [, priority, text = ''] = /^(\d+),[^;]*;(.*)/.exec(record.toString('latin1', 0, length)) ?? [];
      if (Number(priority) <= LAST_KERNEL_PRIORITY) messages.push(unescaped(text));
    } catch (error) {
      // EPIPE says that some were overwritten.
      if (errorCode(error) !== 'EPIPE') return messages;
    }
  }
}

export interface KernelLog {
  /** What it held when it was opened. */
  readonly earlier: string[];
  readNew(): string[];
  close(): void;
}

/** Undefined where the kernel's messages may not be read. */
export function openKernelLog(): KernelLog | undefined {
  const fd = attempt(() => openSync('/dev/kmsg', constants.O_RDONLY | constants.O_NONBLOCK));
  if (fd === undefined) return undefined;
  const record = Buffer.allocUnsafeSlow(8 * KIB);
  const earlier = readMessages(fd, record);
  if (earlier.length > 0) return { earlier, readNew: () => readMessages(fd, record), close: () => closeSync(fd) };
  closeSync(fd);
  return undefined;
}
