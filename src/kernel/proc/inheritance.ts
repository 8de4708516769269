// What our own caller gave us, and Node changed or hid at its start. A user's command should get it as it was.
import { isUtf8 } from 'node:buffer';
import { readFileSync, readlinkSync } from 'node:fs';
import { attempt } from '../../core/errors.js';
import { listOptional, readOptional } from './files.js';

export interface Inheritance {
  /** Those above the standard three that Node has marked close-on-exec. The others pass by themselves. */
  readonly descriptors: readonly number[];
  /** In Base64, by their place in the command: the words that are not UTF-8. */
  readonly rawWords: Readonly<Record<number, string>>;
  /** Likewise, as NAME=VALUE. */
  readonly rawVariables: readonly string[];
  /** The soft limit. */
  readonly openFilesLimit?: number;
}

const O_ACCMODE = 3;
const O_CLOEXEC = 0o2000000;

function entriesOf(path: string): Buffer[] {
  const text = attempt(() => readFileSync(path, 'latin1')) ?? '';
  return text
    .split('\0')
    .slice(0, -1)
    .map((entry) => Buffer.from(entry, 'latin1'));
}

function openFilesOf(pid: number | 'self'): { fd: number; target: string }[] {
  return listOptional(`/proc/${pid}/fd`).flatMap((name) => {
    const target = attempt(() => readlinkSync(`/proc/${pid}/fd/${name}`));
    return target === undefined ? [] : [{ fd: Number(name), target }];
  });
}

/** Node's own are its anonymous inodes, and pipes of which it has both ends and, unlike make's, our parent none. */
function inheritedDescriptors(): number[] {
  const own = openFilesOf('self').filter(({ fd }) => fd > 2);
  const ofParent = new Set(openFilesOf(process.ppid).map(({ target }) => target));
  const flagsOf = (fd: number): number =>
    Number.parseInt(/^flags:\s*(\d+)/m.exec(readOptional(`/proc/self/fdinfo/${fd}`) ?? '')?.[1] ?? '0', 8);
  const hasBothEnds = (pipe: string): boolean =>
    new Set(own.filter(({ target }) => target === pipe).map(({ fd }) => flagsOf(fd) & O_ACCMODE)).size > 1;
  const isNodes = (target: string): boolean =>
    target.startsWith('anon_inode:') || (target.startsWith('pipe:') && hasBothEnds(target) && !ofParent.has(target));
  return own.filter(({ fd, target }) => flagsOf(fd) & O_CLOEXEC && !isNodes(target)).map(({ fd }) => fd);
}

/** Node raises the soft limit to the hard one and keeps no note of it, so our parent's limit is used in its place. */
function openFilesLimitOfParent(): number | undefined {
  const soft = /^Max open files +(\d+)/m.exec(readOptional(`/proc/${process.ppid}/limits`) ?? '')?.[1];
  return soft === undefined ? undefined : Number(soft);
}

/** Call it before this process opens anything. The command is the last `wordCount` words of our command line. */
export function readInheritance(wordCount: number): Inheritance {
  const words = entriesOf('/proc/self/cmdline').slice(-wordCount);
  return {
    descriptors: inheritedDescriptors(),
    rawWords: Object.fromEntries(
      words.flatMap((word, index) => (isUtf8(word) ? [] : [[index, word.toString('base64')]])),
    ),
    rawVariables: entriesOf('/proc/self/environ').flatMap((entry) => (isUtf8(entry) ? [] : [entry.toString('base64')])),
    openFilesLimit: openFilesLimitOfParent(),
  };
}
