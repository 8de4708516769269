import { tmpdir } from 'node:os';
import { attempt, UsageError } from '../core/errors.js';
import { atLeast, choice, option, plainText, type Settings, sizeBytes, switchOption, timeMs } from '../core/options.js';
import { quoted } from '../core/text.js';
import { GIB, MIB } from '../core/units.js';
import { fillsPageCache } from '../kernel/calls/page-cache.js';
import { systemPageSizeBytes } from '../kernel/proc/system.js';
import { type AllocatorConfig, LOAD_KINDS } from './protocol.js';

export const blockBytes = option(
  'blockSize',
  sizeBytes,
  'Size of each allocation. With 0 and no -initialSize, the run is passive',
  '128',
);
const intervalMs = option('allocInterval', timeMs, 'Time between allocations. The first is made at once', '1');
const initialBytes = option(
  'initialSize',
  sizeBytes,
  'Allocated before the test starts. It counts toward the limit',
  '0',
);
const limitBytes = option(
  'limit',
  sizeBytes,
  'The most that is ever allocated; 0 is no limit. Reaching it ends the run',
  '0',
);
export const headroomBytes = option(
  'headroom',
  sizeBytes,
  'Fill at full speed until only this much is available, and go on block by block from there',
);
export const quickFillBytes = option(
  'quickFill',
  sizeBytes,
  'With -headroom: take exactly this much at full speed, whatever is available',
);
export const beyondBytes = option(
  'beyond',
  sizeBytes,
  'With -headroom: the most that is allocated after the quick fill. Reaching it ends the run',
);
const fileSetBytes = option(
  'fileSet',
  atLeast(MIB, '1 MiB', sizeBytes),
  'Also keep reading a mapped file of this size, to imitate a program that runs its code from disk',
);
export const loadKind = option('load', choice(...LOAD_KINDS), 'What the allocator does with memory', 'ramp');
const fillKind = option(
  'fill',
  choice('byte', 'random', 'mixed'),
  'One byte in each page, incompressible pages, or pages that compress to about a third',
  'byte',
);
const hugePages = switchOption('hugePages', 'Ask for transparent huge pages, which fill memory faster');
export const cacheDirectory = option(
  'cacheDir',
  plainText('DIR'),
  'A folder on disk for the unnamed files of -load cache, -fileSet and -canary',
);
export const ON_DISK = 'writable and on a disk that uses the page cache';

export const ALLOCATOR_OPTIONS = [
  blockBytes,
  intervalMs,
  initialBytes,
  limitBytes,
  headroomBytes,
  quickFillBytes,
  beyondBytes,
  loadKind,
  fileSetBytes,
  fillKind,
  hugePages,
  cacheDirectory,
] as const;

/** Undefined when no folder was given and no temporary folder is suitable. A given folder that is not suitable is refused. */
export function findCacheDirectory(settings: Settings): string | undefined {
  const given = settings.get(cacheDirectory);
  const found = (given === undefined ? [tmpdir(), '/var/tmp', '.'] : [given]).find((directory) =>
    attempt(() => fillsPageCache(directory)),
  );
  if (found !== undefined || given === undefined) return found;
  throw new UsageError(`${quoted(given)} is not ${ON_DISK}. Name such a folder with -cacheDir.`);
}

function requireCacheDirectory(settings: Settings, neededBy: string): string {
  const found = findCacheDirectory(settings);
  if (found !== undefined) return found;
  throw new UsageError(`${neededBy}: no temporary folder is ${ON_DISK}. Name such a folder with -cacheDir.`);
}

/** Undefined for a passive run. */
export function planAllocator(
  settings: Settings,
  asksFirst: boolean,
  note: (text: string) => void,
): AllocatorConfig | undefined {
  const kind = settings.get(loadKind);
  const limit = settings.get(limitBytes);
  const block = settings.get(blockBytes);
  const initial = Math.min(settings.get(initialBytes), limit || Infinity);
  const [headroom, fileBytes] = [settings.get(headroomBytes), settings.get(fileSetBytes)];
  if (block === 0 && initial === 0 && headroom === undefined && fileBytes === undefined) return undefined;
  if ((fileBytes ?? 0) > GIB) throw new UsageError('-fileSet is above 1 GiB, which is the limit. Give a smaller size.');
  if ((headroom ?? 0) >= settings.reachBytes())
    throw new UsageError(
      '-headroom is all the memory that the load can use, so nothing would be filled. Give a smaller size, such as 10%.',
    );
  if (block > 0 && block < systemPageSizeBytes()) {
    throw new UsageError(
      `-blockSize is smaller than a page. Give at least ${systemPageSizeBytes() / 1024}K, or 0 for no allocation.`,
    );
  }
  if (settings.get(hugePages) && (kind === 'cache' || kind === 'shmem')) {
    throw new UsageError(
      `-hugePages applies to anonymous memory, and -load ${kind} uses a file. Leave one of them out.`,
    );
  }
  if (initial < settings.get(initialBytes)) note('-initialSize is above -limit, and is cut to it');
  return {
    kind,
    fill: settings.get(fillKind),
    blockBytes: block,
    initialBytes: initial,
    limitBytes: limit,
    intervalMs: settings.get(intervalMs),
    hugePages: settings.get(hugePages),
    asksFirst,
    headroomBytes: headroom,
    quickFillBytes: settings.get(quickFillBytes),
    beyondBytes: headroom !== undefined && block === 0 ? 0 : settings.get(beyondBytes),
    fileSet:
      fileBytes === undefined
        ? undefined
        : { directory: requireCacheDirectory(settings, '-fileSet'), bytes: fileBytes },
    cacheDirectory: kind === 'cache' ? requireCacheDirectory(settings, '-load cache') : undefined,
  };
}
