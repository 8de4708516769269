// What the name of an output stands for: a stream, or a file at the end of any links.
import { lstatSync, readlinkSync, realpathSync, type Stats } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { attempt } from '../../core/errors.js';

export type OutputTarget =
  | { readonly kind: 'descriptor'; readonly fd: number }
  | { readonly kind: 'device' | 'file'; readonly path: string; readonly existing?: Stats };

const MOST_LINKS = 40;

/** Throws an error that completes a sentence about the name. */
export function outputTargetOf(name: string): OutputTarget {
  if (name === '-') return { kind: 'descriptor', fd: 1 };
  const linkOwners: number[] = [];
  for (let path = name; linkOwners.length <= MOST_LINKS; ) {
    const folder = attempt(() => realpathSync.native(dirname(path))) ?? dirname(path);
    const existing = attempt(() => lstatSync(path));
    const isDescriptor = existing && (folder === `/proc/${process.pid}/fd` || folder === '/dev/fd');
    if (existing?.isSymbolicLink() && !isDescriptor) {
      linkOwners.push(existing.uid);
      const next = readlinkSync(path);
      path = isAbsolute(next) ? next : `${folder}/${next}`;
      continue;
    }
    // We often run as root, and in a shared folder anyone could lay a link to a file that is not theirs.
    if (linkOwners.some((uid) => ![0, process.geteuid?.() ?? uid, existing?.uid].includes(uid)))
      throw new Error("is another user's link. Give the name of the file itself");
    if (isDescriptor) return { kind: 'descriptor', fd: Number(basename(path)) };
    if (existing?.isCharacterDevice() || existing?.isFIFO()) return { kind: 'device', path };
    if (path.endsWith('/') || (existing && !existing.isFile()))
      throw new Error("is a folder or a special file. Give a file's name");
    return { kind: 'file', path: join(folder, basename(path)), existing };
  }
  throw new Error("is a link that leads to itself. Give a file's name");
}
