// https://www.kernel.org/doc/Documentation/ABI/testing/dev-kmsg
//   3,812,41233105,-;Out of memory: Killed process 412 (tail) total-vm:...
import { constants, openSync, readSync } from 'node:fs';
import { attempt, errorCode } from '../../core/errors.js';
import { KIB } from '../../core/units.js';

/** A priority above this has another facility than the kernel's, so a program wrote it. */
const LAST_KERNEL_PRIORITY = 7;

/** The kernel writes each byte that is not printable ASCII as \xNN. */
function unescaped(text: string): string {
  const bytes = text.replace(/\\x([0-9a-f]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** Gives what reads the kernel's new messages, or undefined where they may not be read. */
export function openKernelLog(): (() => string[]) | undefined {
  const fd = attempt(() => openSync('/dev/kmsg', constants.O_RDONLY | constants.O_NONBLOCK));
  if (fd === undefined) return undefined;
  const record = Buffer.allocUnsafeSlow(8 * KIB);
  const readNew = (): string[] => {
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
  };
  return readNew().length > 0 ? readNew : undefined;
}
