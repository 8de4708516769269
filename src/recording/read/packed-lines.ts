// Reads a file of `watch` up to where it stops making sense. A reset can leave anything after the last flush.
import { readFileSync, statSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { decodeSavedText } from '../../core/encoding.js';
import { attempt } from '../../core/errors.js';
import { MIB } from '../../core/units.js';

/** Far more than the two hours at 100 ms that a part can hold. */
const MAX_BYTES = 256 * MIB;

const unpack = (bytes: Buffer): Buffer | undefined =>
  attempt(() => gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MAX_BYTES }));

/** zlib gives nothing of a stream with an error in it, so the longest start without one is searched for. */
function unpackStart(bytes: Buffer): Buffer {
  let [good, goodLength, badLength] = [unpack(bytes), 0, bytes.length];
  if (good) return good;
  while (badLength - goodLength > 1) {
    const length = (goodLength + badLength) >> 1;
    const unpacked = unpack(bytes.subarray(0, length));
    if (unpacked) [good, goodLength] = [unpacked, length];
    else badLength = length;
  }
  return good ?? Buffer.alloc(0);
}

/** `head` is the start of a file. */
export const firstPackedLine = (head: Buffer): string => unpackStart(head).toString().split('\n', 1)[0] ?? '';

/** Whole lines only. Throws when the file cannot be read. */
export function readPackedLines(path: string): string[] {
  const stats = statSync(path);
  if (!stats.isFile() || stats.size > MAX_BYTES) throw new Error('it is no file that watch writes');
  const bytes = readFileSync(path);
  // One that is not packed has been through someone's hands.
  return (bytes[0] === 0x1f ? unpackStart(bytes).toString() : decodeSavedText(bytes)).split('\n').slice(0, -1);
}
