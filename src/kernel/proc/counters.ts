// https://docs.kernel.org/filesystems/proc.html#miscellaneous-kernel-statistics-in-proc-stat
//   stat:    cpu  2255 34 2290 22625563 6290 127 456 0 0 0
//   vmstat:  pgmajfault 1234
import { cleanText } from '../../core/encoding.js';
import { holdsText, isDigit, parseEntries } from './entry-cursor.js';

export function parseVmstat(text: string): Readonly<Record<string, number | undefined>> {
  return parseEntries(text);
}

/** The whole number that starts at `offset`, after any spaces. */
export function numberAt(bytes: Uint8Array, offset: number, length: number): number | undefined {
  let at = offset;
  while (at < length && bytes[at] === 32) at++;
  const start = at;
  let value = 0;
  while (at < length && isDigit(bytes[at] as number)) value = value * 10 + ((bytes[at++] as number) - 48);
  return at > start && at - start <= 20 ? value : undefined;
}

/** User CPU time since boot, in clock ticks: the first number of stat's first line. */
export function userTicksOf(bytes: Uint8Array, length: number): number | undefined {
  return holdsText(bytes, 0, 'cpu ') ? numberAt(bytes, 4, length) : undefined;
}

export function parseUserTicks(statText: string): number | undefined {
  const bytes = Buffer.from(cleanText(statText));
  return userTicksOf(bytes, bytes.length);
}
