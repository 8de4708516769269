import { closeSync, constants, openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../../core/errors.js';
import { callLibc } from './libc.js';

const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;
const MFD_CLOEXEC = 1;

/** A file with no name: it goes when its last descriptor does, however the process ends. */
export function openUnnamedFile(directory: string): number {
  const fd = attempt(() => openSync(directory, O_TMPFILE | constants.O_RDWR, 0o600));
  if (fd !== undefined) return fd;
  // Not every filesystem has O_TMPFILE. An exclusive create follows no symlink.
  const path = join(directory, `.memory-pressure-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const named = openSync(path, 'wx+', 0o600);
  try {
    unlinkSync(path);
  } catch (error) {
    closeSync(named);
    throw error;
  }
  return named;
}

/** An unnamed tmpfs file. memfd comes first, because no mount's size limits it. */
export function openMemoryFile(): number {
  return (
    attempt(() => callLibc('memfd_create', 'memory-pressure', MFD_CLOEXEC)) ??
    attempt(() => openUnnamedFile('/dev/shm')) ??
    openUnnamedFile(tmpdir())
  );
}
