// Takes a command's files out of the page cache, so that each run reads them anew and its own cgroup is charged for them.
import { closeSync, constants, fstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { readdir, readFile, readlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { attempt } from '../../core/errors.js';
import { callLibc } from '../../kernel/calls/libc.js';
import { processTree } from '../../kernel/proc/processes.js';
import { environmentOf, isLoad } from '../../kernel/proc/run-processes.js';

const POSIX_FADV_DONTNEED = 4;
const MOST_FILES = 200_000;
const LOOK_MS = 100;
/** Opening a file there can have effects, and none of them is in the page cache. */
const NOT_ON_DISK = /^\/(proc|sys|dev)(\/|$)/;
/** All that lies beside a file there belongs to other programs. */
const SHARED = /^\/($|(usr|lib\w*|s?bin|etc|run)(\/|$))/;

/** Without following links. */
function filesUnder(folder: string, isDeep: boolean, found: Set<string>): void {
  if (NOT_ON_DISK.test(folder) || SHARED.test(folder) || folder === homedir()) return;
  for (const entry of attempt(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
    if (found.size >= MOST_FILES) return;
    if (entry.isFile()) found.add(join(folder, entry.name));
    else if (isDeep && entry.isDirectory()) filesUnder(join(folder, entry.name), true, found);
  }
}

async function filesInUse(pid: number): Promise<string[]> {
  const fds = await readdir(`/proc/${pid}/fd`).catch(() => []);
  const open = await Promise.all(fds.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => '')));
  const maps = await readFile(`/proc/${pid}/maps`, 'utf8').catch(() => '');
  return [...open, ...(maps.match(/\/.*/g) ?? [])].filter((path) => path.startsWith('/'));
}

/** Notes the files that our descendants' loads have open or mapped. Gives what stops that, and gives their paths. */
export function noteFilesInUse(): () => Promise<string[]> {
  const seen = new Set<string>();
  let looking: Promise<void> | undefined;
  const look = async (): Promise<void> => {
    for (const { pid } of await processTree(process.pid))
      if (isLoad(await environmentOf(pid))) for (const path of await filesInUse(pid)) seen.add(path);
    looking = undefined;
  };
  const timer = setInterval(() => {
    looking ??= look();
  }, LOOK_MS);
  return async () => {
    clearInterval(timer);
    await looking;
    // Every run starts with our own launcher.
    return [...seen].filter(
      (path) => path !== process.execPath && !NOT_ON_DISK.test(path) && !path.includes('/node_modules/'),
    );
  };
}

/** Those under the working folder, those that the command names, and those that it was seen to use, with their neighbours. */
export function evictFiles(command: readonly string[], seen: readonly string[]): void {
  const files = new Set(seen);
  const words = command.flatMap((word) => [word, ...word.split(/[\s'"=<>|;(),]+/)]).filter(Boolean);
  const named: string[] = [];
  for (const path of new Set(words.map((word) => resolve(word.replace(/[^/]*[*?].*/, ''))))) {
    const stats = attempt(() => statSync(path));
    if (stats?.isDirectory()) filesUnder(path, true, files);
    else if (stats && !NOT_ON_DISK.test(path) && path !== process.execPath) named.push(path);
  }
  for (const path of named) files.add(path);
  for (const folder of new Set([...seen, ...named].map(dirname))) filesUnder(folder, false, files);
  filesUnder(process.cwd(), true, files);
  const synced = new Set<number>();
  for (const path of files) {
    const fd = attempt(() =>
      statSync(path).isFile() ? openSync(path, constants.O_RDONLY | constants.O_NONBLOCK) : undefined,
    );
    if (fd === undefined) continue;
    attempt(() => {
      // A page that is not yet on disk would stay.
      const { dev } = fstatSync(fd);
      if (!synced.has(dev) && synced.add(dev)) callLibc('syncfs', fd);
      callLibc('posix_fadvise', fd, 0, 0, POSIX_FADV_DONTNEED);
    });
    closeSync(fd);
  }
}
