import { closeSync, constants, openSync, readdirSync, readFileSync, type Stats, statfsSync, writeSync } from 'node:fs';
import { decodeSavedText } from '../../core/encoding.js';
import { attempt } from '../../core/errors.js';

/** The magic numbers of proc, sysfs, cgroup and cgroup2. */
const KERNEL_FILESYSTEMS = new Set([0x9fa0, 0x62656572, 0x27e0eb, 0x63677270]);
/** tmpfs and ramfs. */
const MEMORY_FILESYSTEMS = new Set([0x01021994, 0x858458f6]);

/** False for a saved copy, which must never be written to. */
export function isKernelFile(path: string): boolean {
  return KERNEL_FILESYSTEMS.has(attempt(() => statfsSync(path).type) ?? 0);
}

export function isInMemory(path: string): boolean {
  return MEMORY_FILESYSTEMS.has(statfsSync(path).type);
}

/** The kernel's own text is taken as it is, since a file name in it may hold a carriage return. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  return isKernelFile(path) ? bytes.toString() : decodeSavedText(bytes);
}

/** The trimmed text of a small file that may be absent. */
export function readOptional(path: string): string | undefined {
  return attempt(() => readText(path).trim());
}

export function readOptionalNumber(path: string): number | undefined {
  const text = readOptional(path);
  return text !== undefined && /^-?\d+$/.test(text) ? Number(text) : undefined;
}

export function listOptional(directory: string): string[] {
  return attempt(() => readdirSync(directory)) ?? [];
}

/** One write to a control file. It never creates the file. */
export function writeControl(path: string, value: string | number): void {
  const fd = openSync(path, constants.O_WRONLY);
  try {
    writeSync(fd, String(value));
  } finally {
    closeSync(fd);
  }
}

/** Undoes the octal escapes that /proc uses in paths. */
export function unescapePath(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

export function isSameFile(left: Stats | undefined, right: Stats | undefined): boolean {
  return left !== undefined && left.dev === right?.dev && left.ino === right.ino;
}
