// Code that is not locked is dropped under pressure, and each page of it then has to come from a disk that is busy.
import { setFlagsFromString } from 'node:v8';
import { attempt, Unavailable } from '../../core/errors.js';
import { KIB, MIB } from '../../core/units.js';
import { callLibc, requireLibc } from '../calls/libc.js';
import { capabilityRemedy } from '../proc/privilege.js';
import { collectGarbage } from './garbage.js';
import {
  type AddressRange,
  anonymousMappings,
  fileMappings,
  lockLimitBytes,
  residentParts,
  totalBytes,
} from './mappings.js';
import { type FileParts, filePartsOf } from './shared-code.js';
import { exactlyTouched, roughlyTouched } from './touched-pages.js';

export interface Rehearsal {
  /** Runs all the code that has to stay quick under pressure, once. */
  perform(): Promise<void>;
  /** Has a child lock these. Absent where there is none that could. */
  readonly lockInChild?: (parts: FileParts) => void;
}

const USUAL_LIMIT_BYTES = 8 * MIB;
/** For the children's status pages, which are locked too. */
const RESERVED_BYTES = 256 * KIB;

/** All or nothing. */
function tryLock(ranges: readonly AddressRange[]): boolean {
  const isLocked = attempt(() => ranges.map(({ start, bytes }) => callLibc('mlock', start, bytes))) !== undefined;
  if (!isLocked) for (const { start, bytes } of ranges) attempt(() => callLibc('munlock', start, bytes));
  return isLocked;
}

/** The narrowest gaps between touched pages: a function that the rehearsal missed often lies next to one that it ran. */
function gapsWithin(
  touched: readonly AddressRange[],
  code: readonly AddressRange[],
  budgetBytes: number,
): AddressRange[] {
  const gaps = touched.slice(1).map((next, index) => {
    const { start, bytes } = touched[index] as AddressRange;
    return { start: start + bytes, bytes: next.start - start - bytes };
  });
  let leftBytes = budgetBytes;
  return gaps
    .filter(
      (gap) =>
        gap.bytes > 0 && code.some(({ start, bytes }) => gap.start > start && gap.start + gap.bytes < start + bytes),
    )
    .sort((left, right) => left.bytes - right.bytes)
    .filter(({ bytes }) => {
      leftBytes -= bytes;
      return leftBytes >= 0;
    });
}

/** Loading our modules leaves megabytes of garbage, which would use up the little that may be pinned. */
function compactHeap(): void {
  setFlagsFromString('--compact-on-every-full-gc');
  // The second frees the pages that the first emptied.
  collectGarbage();
  collectGarbage();
  setFlagsFromString('--no-compact-on-every-full-gc');
}

/** What libc has handed out, as far as the limit goes. V8's own pages must not be locked, and are pinned. */
function lockNativeHeap(): void {
  attempt(() => callLibc('malloc_trim', 0));
  for (const mapping of anonymousMappings())
    if (mapping.use === 'native' && mapping.name !== '[stack]') tryLock(residentParts(mapping));
}

function tooLow(neededMib: number): Unavailable {
  return new Unavailable(
    'the limit on locked memory is too low',
    `Raise ulimit -l to ${neededMib} MiB. Or: ${capabilityRemedy('IPC_LOCK')}`,
  );
}

/**
 * Locks the code that a rehearsal runs. Locking all of Node would take 90 MB, and shield every Node program under test.
 * With no rehearsal, nothing is known of what will run, and all is locked.
 */
export async function lockCode(rehearsal: Rehearsal | undefined): Promise<void> {
  requireLibc();
  const { code, data } = fileMappings();
  data.push(...anonymousMappings().filter(({ name }) => name === '[stack]'));
  if (!rehearsal) {
    if (tryLock([...code, ...data])) return;
    throw tooLow(200);
  }
  // V8's optimising compilers are too large and too varied to rehearse, and a collection waits for their threads.
  setFlagsFromString('--max-optimized-bytecode-size=0');
  setFlagsFromString('--no-maglev');
  const rough = await roughlyTouched(code, rehearsal.perform);
  if (tryLock([...rough, ...data])) return;

  const budgetBytes = lockLimitBytes() - RESERVED_BYTES - totalBytes(data);
  if (budgetBytes < USUAL_LIMIT_BYTES / 2) throw tooLow(USUAL_LIMIT_BYTES / MIB);
  compactHeap();
  const exact = await exactlyTouched(code, rough, rehearsal.perform);
  if (totalBytes(exact) > budgetBytes) throw tooLow(2 * Math.ceil(totalBytes(exact) / MIB));
  const touched = [...exact, ...gapsWithin(exact, code, budgetBytes - totalBytes(exact))];
  rehearsal.lockInChild?.(filePartsOf(touched, code));
  if (!tryLock([...data, ...(rehearsal.lockInChild ? [] : touched)])) throw tooLow(USUAL_LIMIT_BYTES / MIB);
  if (rehearsal.lockInChild) lockNativeHeap();
}
