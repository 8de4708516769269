import { closeSync, openSync, readSync } from 'node:fs';
import { KIB } from '../../core/units.js';

const buffer = Buffer.allocUnsafeSlow(16 * KIB);

/** A small file of the kernel's in three calls, for reading thousands. Empty when it cannot be read. */
export function readKernelText(path: string): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return buffer.toString('utf8', 0, readSync(fd, buffer, 0, buffer.length, 0));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
