import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { DIST, elapsedMs, inFreshNode, inTurns, MAIN, report } from './harness.js';

const SIZE_GIB = 2;
const gibPerSecond = (ms: number): number => SIZE_GIB / (ms / 1000);

/** The time of the last row of a real run. */
function ours(...flags: string[]): () => number {
  const args = [MAIN, '-limit', `${SIZE_GIB}G`, '-blockSize', `${SIZE_GIB}G`, '-format', 'jsonl', ...flags];
  return () => {
    const rows = spawnSync(process.execPath, args, { encoding: 'utf8' }).stdout.trim().split('\n');
    return gibPerSecond(JSON.parse(rows.at(-1) ?? '').time * 1000);
  };
}

/** The filling alone, timed from inside a fresh process as the plain loop is. A run adds its first and last rows. */
function hugeFillAlone(): number {
  const code = `import { BufferStore } from '${DIST}/allocator/child/buffer-store.js'; import { createFill } from '${DIST}/allocator/child/fill.js';
    const store = new BufferStore(createFill('byte'), true), startMs = performance.now();
    await store.grow(${SIZE_GIB} * 2 ** 30, () => {});
    console.log(performance.now() - startMs);`;
  return gibPerSecond(inFreshNode<number>(code));
}

function plainLoop(): number {
  const code = `const held = [], startMs = performance.now();
    for (let block = 0; block < ${SIZE_GIB * 8}; block++) {
      const buffer = Buffer.allocUnsafeSlow(2 ** 27);
      for (let offset = 0; offset < buffer.length; offset += 4096) buffer[offset] = 1;
      held.push(buffer);
    }
    console.log(performance.now() - startMs);`;
  return gibPerSecond(inFreshNode<number>(code));
}

/** A virtual machine hands freed memory back to its host, and whoever touches it next pays. So each runs twice. */
function warmed(measure: () => number): () => number {
  return () => Math.max(measure(), measure());
}

/** stress-ng cannot time itself, so a run over a tiny size is taken off: it has the same start-up. */
function stressNg(workers: number, method: string, passOps: number): () => number {
  const runMs = (bytes: string, ops: number): number =>
    elapsedMs(() =>
      spawnSync('stress-ng', [
        '--vm',
        `${workers}`,
        '--vm-bytes',
        bytes,
        '--vm-ops',
        `${ops}`,
        '--vm-keep',
        '--vm-madvise',
        'hugepage',
        '--timeout',
        '60',
        '--vm-method',
        method,
      ]),
    );
  return () => gibPerSecond(runMs(`${SIZE_GIB}G`, passOps) - runMs('4M', workers));
}

export function benchAllocator(): void {
  const speeds = inTurns(9, { plain: warmed(plainLoop), ours: warmed(ours()) });
  const figure = (speed: number, baseline: number): string =>
    `${speed.toFixed(2)} GiB/s against ${baseline.toFixed(2)} GiB/s: ${(speed / baseline).toFixed(2)} x`;
  report('Allocator / plain Buffer loop', figure(speeds.ours, speeds.plain), {
    text: 'at least 1.3 x',
    holds: speeds.ours >= 1.3 * speeds.plain,
  });
  if (spawnSync('stress-ng', ['--version']).error) {
    report('With -hugePages / stress-ng', 'stress-ng is not installed');
    return;
  }
  const { huge, fillAlone, ...settings } = inTurns(9, {
    fillAlone: warmed(hugeFillAlone),
    huge: warmed(ours('-hugePages')),
    // Its fastest methods count one operation for each MiB written.
    'write64, 1 worker': warmed(stressNg(1, 'write64', SIZE_GIB * 1024)),
    'write64, every core': warmed(stressNg(availableParallelism(), 'write64', SIZE_GIB * 1024)),
    'write64nt, every core': warmed(stressNg(availableParallelism(), 'write64nt', SIZE_GIB * 1024)),
  });
  const [name = '', best = Number.NaN] = Object.entries(settings).sort(([, left], [, right]) => right - left)[0] ?? [];
  report(`With -hugePages / stress-ng (${name})`, figure(huge, best), { text: 'at least 1 x', holds: huge >= best });
  report('  the filling alone', figure(fillAlone, best));
  report('  against one worker', figure(huge, settings['write64, 1 worker']));
}
