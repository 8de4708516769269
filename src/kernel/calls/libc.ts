import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';
import { attempt, errorText, Unavailable } from '../../core/errors.js';

type Ffi = typeof import('ffi-rs');
/** Addresses and integers are both passed as 64-bit numbers. A Buffer is passed by its address. */
type Argument = number | string | Uint8Array;
type Result = { value: number; errnoCode: number };

/** ffi-rs keeps one table of functions for each name, across threads and with no lock, so each thread has its own. */
const LIBRARY = `memory-pressure-libc-${Math.random()}`;
const PROT_READ = 1;
const MAP_SHARED = 1;
let loaded: Ffi | Unavailable | undefined;
let runsOnMusl: boolean | undefined;

function isMusl(): boolean {
  runsOnMusl ??= attempt(() => readFileSync('/proc/self/maps', 'latin1'))?.includes('/ld-musl-') ?? false;
  return runsOnMusl;
}

/** To tell glibc from musl, ffi-rs has Node write a diagnostic report, which visits every CPU and socket. So we answer for Node. */
function requireFfi(): Ffi {
  const { report } = process;
  const { getReport } = report;
  report.getReport = () => ({ header: { glibcVersionRuntime: !isMusl() } });
  try {
    return createRequire(import.meta.url)('ffi-rs') as Ffi;
  } finally {
    report.getReport = getReport;
  }
}

function load(): Ffi | Unavailable {
  try {
    if (!process.arch.includes('64') && process.arch !== 's390x') throw new Error('it is used on 64-bit systems only');
    const ffi = requireFfi();
    // The empty path is the running program, which links libc.
    ffi.open({ library: LIBRARY, path: '' });
    return ffi;
  } catch (error) {
    return new Unavailable(
      `ffi-rs cannot load (${errorText(error)})`,
      'Reinstall with optional dependencies, on a platform that ffi-rs supports.',
    );
  }
}

/** Loaded on first use, so that everything that only reads files works without it. */
export function requireLibc(): Ffi {
  loaded ??= load();
  if (loaded instanceof Unavailable) throw loaded;
  return loaded;
}

export function hasLibc(): boolean {
  return attempt(requireLibc) !== undefined;
}

/** The musl build of ffi-rs crashes in its destructor once a Worker has used it, so there the process ends without any. */
export function exitProcess(status: number): never {
  if (loaded && hasLibc() && isMusl()) process.on('exit', () => callLibc('_exit', status));
  return process.exit(status);
}

function invoke(name: string, args: Argument[], returns: 'I32' | 'I64' | 'External', runInNewThread = false): unknown {
  const { DataType, load: callNative } = requireLibc();
  const typeOf = (argument: Argument): number => {
    if (typeof argument === 'number') return DataType.I64;
    return typeof argument === 'string' ? DataType.String : DataType.U8Array;
  };
  const signature = { funcName: name, retType: DataType[returns], paramsType: args.map(typeOf) };
  return callNative({ library: LIBRARY, ...signature, paramsValue: args, errno: true, runInNewThread });
}

function valueOrThrow(name: string, { value, errnoCode }: Result): number {
  if (value !== -1) return value;
  const code = errnoCode > 0 ? getSystemErrorName(-errnoCode) : 'EIO';
  throw Object.assign(new Error(`${name} failed with ${code}`), { code });
}

/** Calls a function that returns an int, and throws its errno on -1. */
export function callLibc(name: string, ...args: Argument[]): number {
  return valueOrThrow(name, invoke(name, args, 'I32') as Result);
}

/** The same for a function that returns an address or a long. */
export function callLibcWide(name: string, ...args: Argument[]): number {
  return valueOrThrow(name, invoke(name, args, 'I64') as Result);
}

/** Runs a blocking call on libuv's thread pool. */
export async function callLibcOffThread(name: string, ...args: Argument[]): Promise<number> {
  return valueOrThrow(name, (await invoke(name, args, 'I32', true)) as Result);
}

/** Maps the start of a file, shared and read-only, and returns its address. */
export function mapForReading(fd: number, lengthBytes: number): number {
  return callLibcWide('mmap', 0, lengthBytes, PROT_READ, MAP_SHARED, fd, 0);
}

/** A Buffer over memory that the caller owns. Nothing is copied. */
export function bufferAt(address: number, lengthBytes: number): Buffer {
  // ffi-rs cannot turn a number into a pointer, but an empty memmove returns its first argument as one.
  const { value } = invoke('memmove', [address, address, 0], 'External') as { value: import('ffi-rs').JsExternal };
  return requireLibc().createExternalBuffer(value, lengthBytes);
}

export const PROT_READ_WRITE = 3;
export const MAP_PRIVATE_ANONYMOUS = 0x22;
