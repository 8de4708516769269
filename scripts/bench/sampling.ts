import { openSync, readSync } from 'node:fs';
import { estimate } from '../../src/accounting/estimates.js';
import { readWatermarks } from '../../src/accounting/watermarks.js';
import { Settings } from '../../src/core/options.js';
import { readWholeText } from '../../src/kernel/proc/kept-file.js';
import { MeminfoReader, parseMeminfo } from '../../src/kernel/proc/meminfo.js';
import { selectObservers } from '../../src/observers/framework/selection.js';
import { RowMaker } from '../../src/tracker/row-maker.js';
import { rootsOf } from '../../src/tracker/run-flags.js';
import { Sampler } from '../../src/tracker/sampler.js';
import { DIST, inFreshNode, inTurns, microsecondsPerCall, report, reportRatio } from './harness.js';

const settings = new Settings({});

/** One readSync for each file, on a kept descriptor, with no parsing. */
function bareReads(...names: string[]): () => void {
  const buffer = Buffer.alloc(65_536);
  const fds = names.map((name) => openSync(`/proc/${name}`, 'r'));
  return () => {
    for (const fd of fds) readSync(fd, buffer, 0, buffer.length, 0);
  };
}

export async function benchSample(): Promise<void> {
  const observers = selectObservers(settings, []);
  const sampler = new Sampler({ ...rootsOf(settings), settings, note: () => {}, loadPid: () => undefined });
  await sampler.open(observers.flatMap(({ sources }) => sources ?? []));
  const rows = new RowMaker(observers, settings, 0, () => {});
  const costs = inTurns(21, {
    bare: microsecondsPerCall(2000, bareReads('meminfo', 'vmstat', 'stat', 'pressure/memory')),
    sample: microsecondsPerCall(2000, () => sampler.take(0)),
    row: microsecondsPerCall(2000, () => rows.accept(sampler.take(0), false)),
  });
  await sampler.close();
  reportRatio('One full sample / bare reads', costs.sample, costs.bare, 'us', 1.5);
  reportRatio('The same, with a row derived from it', costs.row, costs.bare, 'us', 1.5);
}

export function benchMeminfo(): void {
  const labels = ['MemFree', 'MemAvailable', 'Cached', 'SwapFree'];
  const selection = new MeminfoReader().select(labels);
  const roots = rootsOf(settings);
  const costs = inTurns(21, {
    bare: microsecondsPerCall(5000, bareReads('meminfo')),
    refresh: microsecondsPerCall(5000, () => selection.refresh()),
    room: microsecondsPerCall(200, () =>
      estimate('room', parseMeminfo(readWholeText('/proc/meminfo')), readWatermarks(roots)),
    ),
  });
  reportRatio('Refreshing 4 meminfo fields / bare read', costs.refresh, costs.bare, 'us', 1.2);
  // A young generation large enough that nothing is collected, so the heap's growth is all that was allocated.
  const [ours = Number.NaN, bare = Number.NaN] = inFreshNode<number[]>(
    `import { openSync, readSync } from 'node:fs'; import { MeminfoReader } from '${DIST}/index.js';
    const selection = new MeminfoReader().select(${JSON.stringify(labels)}), fd = openSync('/proc/meminfo'), buffer = Buffer.alloc(8192);
    const bytesPerCall = (action) => {
      const repeat = () => { for (let call = 0; call < 100000; call++) action(); };
      // The median of several batches, since V8 is still compiling during the first ones.
      const batches = Array.from({ length: 7 }, () => {
        gc();
        const before = process.memoryUsage().heapUsed;
        repeat();
        return (process.memoryUsage().heapUsed - before) / 100000;
      });
      return batches.sort((left, right) => left - right)[3];
    };
    console.log([bytesPerCall(() => selection.refresh()), bytesPerCall(() => readSync(fd, buffer, 0, 8192, 0))]);`,
    ['--expose-gc', '--min-semi-space-size=64', '--max-semi-space-size=64'],
  );
  report('Heap for each refresh / bare read', `${ours.toFixed(2)} B against ${bare.toFixed(2)} B`, {
    text: 'under 1 B',
    holds: ours < 1,
  });
  report('room, with meminfo and zoneinfo read anew', `${costs.room.toFixed(0)} us`, {
    text: 'well under 1000 us',
    holds: costs.room < 500,
  });
}
