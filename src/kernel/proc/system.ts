import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';
import { attempt, Failure } from '../../core/errors.js';
import { KIB } from '../../core/units.js';
import { isKernelFile, listOptional, readOptional } from './files.js';

/** Where the kernel's files are read from: the system's own trees, a host's, or a saved copy. */
export interface Roots {
  readonly procRoot: string;
  readonly sysRoot: string;
  readonly pageSizeBytes: number;
}

const AT_PAGESZ = 6;
const AT_CLKTCK = 17;
/** The same on every architecture that Node runs on. */
const USER_HZ = 100;
const CAP_SYS_RESOURCE = 24n;
let pageBytes: number | undefined;

/** Reads the auxiliary vector, where libc's sysconf gets its answers too. It needs no ffi-rs and no child process. */
function auxiliaryValue(type: number): number | undefined {
  // It belongs to root when node has a file capability.
  const vector = attempt(() => readFileSync('/proc/self/auxv')) ?? Buffer.alloc(0);
  const wordBytes = ['arm', 'ia32', 'mips', 'mipsel', 'ppc', 's390'].includes(process.arch) ? 4 : 8;
  const lowHalfOf = (offset: number): number =>
    endianness() === 'LE' ? vector.readUInt32LE(offset) : vector.readUInt32BE(offset + wordBytes - 4);
  for (let offset = 0; offset + 2 * wordBytes <= vector.length; offset += 2 * wordBytes) {
    if (lowHalfOf(offset) === type) return lowHalfOf(offset + wordBytes);
  }
  return undefined;
}

function stackPageBytes(): number {
  const kb = /\[stack\]$.*?^KernelPageSize: *(\d+)/ms.exec(readOptional('/proc/self/smaps') ?? '')?.[1];
  if (kb !== undefined) return Number(kb) * KIB;
  throw new Failure('/proc/self tells no page size. Run on a real Linux kernel with /proc mounted.');
}

export function systemPageSizeBytes(): number {
  pageBytes ??= auxiliaryValue(AT_PAGESZ) ?? stackPageBytes();
  return pageBytes;
}

export function clockTicksPerSecond(): number {
  return auxiliaryValue(AT_CLKTCK) ?? USER_HZ;
}

export function hasCapSysResource(): boolean {
  const mask = /^CapEff:\s*([0-9a-f]+)/m.exec(readOptional('/proc/self/status') ?? '')?.[1] ?? '0';
  return ((BigInt(`0x${mask}`) >> CAP_SYS_RESOURCE) & 1n) === 1n;
}

/** The warning that a command prints when only one of its two trees is a saved copy. */
export function mixedRootsNote({ procRoot, sysRoot }: Roots): string | undefined {
  const [isProcLive, isSysLive] = [procRoot, sysRoot].map(isKernelFile);
  // A sandbox may have an empty folder for /sys, which is no saved copy.
  if (isProcLive === isSysLive || listOptional(sysRoot).length === 0) return undefined;
  const [saved, live, flag] = isProcLive ? [sysRoot, procRoot, '-procRoot'] : [procRoot, sysRoot, '-sysRoot'];
  return `${saved} is a saved copy, but what comes from ${live} describes this machine. Give ${flag} too`;
}

export function requireLinux(what: string): void {
  if (process.platform === 'linux') return;
  throw new Failure(
    `${what} needs Linux. On this system, replay, explain, compare, tune and report work on recordings.`,
  );
}
