import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createFill } from '../../src/allocator/child/fill.js';
import { systemPageSizeBytes } from '../../src/kernel/proc/system.js';
import { childrenOf, cli, isAlive, jsonl, start, until } from '../support/cli.js';
import { column, highest } from '../support/rows.js';
import { meminfoText, procTree, put, savedTree, scratch } from '../support/trees.js';

const statusKb = (pid, label) =>
  Number(new RegExp(`${label}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

/** A host may swap at any time, and one with huge pages always on rounds Node's own memory far up. */
const anonymousMib = (pid) => (statusKb(pid, 'RssAnon') + statusKb(pid, 'VmSwap')) / 1024;
const NODE_ALONE_MIB = 128;

async function holding(flags, allocatedMib, options = {}) {
  const run = start(`${flags} -hold forever -printInterval 20ms -format jsonl`, options);
  await until(() => run.rows().at(-1)?.alloctd === allocatedMib);
  return { ...run, pids: childrenOf(run.child.pid) };
}

test('the last block is cut to fit, and the run ends at the limit', async () => {
  const rows = await jsonl('-limit 100 -blockSize 64 -allocInterval 0.1');
  expect(rows.at(-1).alloctd).toBe(100);
  expect(rows.stderr).toMatch(/the limit was reached\.\nPeak allocated: 100 MiB/);
  expect(rows.stderr).not.toContain('OOM kill');
});

test('the first block comes at once, and the next waits for -allocInterval', async () => {
  const run = await holding('-limit 64 -blockSize 8 -allocInterval 1h', 8);
  const seen = run.rows().length;
  await until(() => run.rows().length > seen + 5);
  expect(run.rows().at(-1).alloctd).toBe(8);
});

test('-initialSize is there before the first row, and counts toward the limit', async () => {
  const rows = await jsonl('-initialSize 40 -blockSize 32 -limit 50');
  expect([rows[0].alloctd, rows.at(-1).alloctd]).toEqual([40, 50]);
  expect(highest(await jsonl('-initialSize 40 -limit 10'), 'alloctd')).toBe(10);
});

test('-hold keeps the memory and goes on observing', async () => {
  const rows = await jsonl('-limit 8 -hold 0.4');
  expect(rows.at(-1).time).toBeGreaterThanOrEqual(0.4);
  expect(rows.at(-1).alloctd).toBe(8);
});

test('the memory is real, in a child that the OOM killer prefers and that inherits no protection', async () => {
  const { pids, child } = await holding('-limit 256 -blockSize 256', 256);
  expect(anonymousMib(pids[0])).toBeGreaterThan(256);
  expect(anonymousMib(child.pid)).toBeLessThan(NODE_ALONE_MIB);
  expect(readFileSync(`/proc/${pids[0]}/oom_score_adj`, 'utf8')).toBe('1000\n');
  expect(statusKb(pids[0], 'VmLck')).toBe(0);
});

test('a block above 4 GiB is taken, and cut to the limit', async () => {
  expect((await jsonl('-blockSize 6G -limit 300 -hugePages')).at(-1).alloctd).toBe(300);
});

test('each page gets a non-zero byte, or bytes that differ from page to page', () => {
  const pageBytes = systemPageSizeBytes();
  const pagesOf = (kind) => {
    const chunk = Buffer.alloc(2 ** 21);
    createFill(kind)(chunk);
    return Array.from({ length: chunk.length / pageBytes }, (_, page) =>
      chunk.subarray(page * pageBytes, (page + 1) * pageBytes),
    );
  };
  expect(pagesOf('byte').every((page) => page[0] !== 0)).toBe(true);
  expect(new Set(pagesOf('byte').map((page) => page[0])).size).toBeGreaterThan(10);
  const packedShares = pagesOf('mixed').map((page) => deflateSync(page).length / pageBytes);
  expect(packedShares.every((share) => share > 0.3 && share < 0.42)).toBe(true);
  expect(pagesOf('random').every((page) => new Set(page).size > 200)).toBe(true);
});

test('thrash keeps touching what it holds', async () => {
  const run = await holding('-load thrash -limit 16 -showProcess', 16);
  await until(() => run.rows().filter((row) => row.proc_cpu > 5 && row.proc_rss > 16 && row.time > 1).length > 0);
});

test('burst gives its memory back', async () => {
  const rows = await jsonl('-load burst -limit 32 -blockSize 16 -allocInterval 0.3 -printInterval 10ms');
  expect(rows.stderr).toContain('Peak allocated: 32 MiB');
  expect(rows.at(-1).alloctd).toBeLessThan(32);
});

test.each(['cache', 'shmem'])(
  '%s holds no anonymous memory, and its file has no name to leave behind',
  async (load) => {
    const { pids } = await holding(`-load ${load} -limit 256 -blockSize 256`, 256);
    expect(anonymousMib(pids[0])).toBeLessThan(NODE_ALONE_MIB);
    const files = readdirSync(`/proc/${pids[0]}/fd`).map((fd) => statSync(`/proc/${pids[0]}/fd/${fd}`));
    expect(files.filter(({ size }) => size === 256 * 2 ** 20)).toMatchObject([{ nlink: 0 }]);
  },
);

test('the children never outlive the monitor, even when they are stopped', async () => {
  const { pids, child } = await holding('-limit 8 -canary', 8);
  expect(pids).toHaveLength(2);
  for (const pid of pids) process.kill(pid, 'SIGSTOP');
  child.kill('SIGKILL');
  await until(() => !pids.some(isAlive));
});

test('a SIGKILL that the kernel did not count is not called an OOM kill', async () => {
  const { pids, done, rows } = await holding('-limit 8', 8);
  process.kill(pids[0], 'SIGKILL');
  const { status, stderr } = await done;
  expect(stderr).toContain('killed by SIGKILL');
  expect(stderr).not.toContain('OOM kill');
  expect([status, rows().at(-1).alloctd]).toEqual([1, 8]);
});

test('an allocation that ulimit -v refuses ends the run with a clear message', async () => {
  const { pids, child } = await holding('-limit 1', 1);
  const limitKb = Math.max(statusKb(pids[0], 'VmPeak'), statusKb(child.pid, 'VmPeak')) + 200 * 1024;
  const { status, stderr } = await cli('-limit 3G -blockSize 3G -hugePages', {
    wrapper: ['sh', '-c', `ulimit -v ${limitKb}; exec "$@"`, 'sh'],
  });
  expect(stderr).toMatch(/refused an allocation after \d+ MiB.*ulimit -v/);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(status).toBe(1);
});

test('at the deny threshold the next block is refused, until there is room again', async () => {
  const root = procTree({ meminfo: meminfoText({ MemFree: 0, Cached: 0, SwapFree: 0 }) });
  const run = start([
    ...savedTree(root),
    ...'-limit 16 -blockSize 8 -allocInterval 0 -lowmem 70,80,90 -printInterval 20ms -format jsonl'.split(' '),
  ]);
  await until(() => run.rows().length > 15);
  expect(run.rows().at(-1)).toMatchObject({ lowmem: 7, alloctd: 0 });
  put(root, { meminfo: meminfoText() });
  expect((await run.done).status).toBe(0);
  expect(run.rows().at(-1)).toMatchObject({ lowmem: 0, alloctd: 16 });
});

test('zswap is warned of, unless the fill is random', async () => {
  const root = savedTree(
    procTree({ swaps: 'Filename\n/dev/vda partition 1 0 -2\n', 'module/zswap/parameters/enabled': 'Y\n' }),
  );
  expect((await jsonl([...root, '-limit', 2, '-verbose'])).stderr).toMatch(/zswap .*-fill random/);
  expect((await jsonl([...root, '-limit', 2, '-fill', 'random', '-verbose'])).stderr).not.toContain('zswap');
});

test('a canary that is held up in its very first beat shows that', async () => {
  // Stops it as soon as it has said that it is ready.
  const preload = `if (process.argv[1].endsWith('canary.js')) {
    const fs = require('node:fs'), { writeSync } = fs;
    fs.writeSync = (fd, text, ...rest) => {
      const count = writeSync(fd, text, ...rest);
      if (String(text).includes('prepared')) process.kill(process.pid, 'SIGSTOP');
      return count;
    };
    require('node:module').syncBuiltinESMExports();
  }`;
  const NODE_OPTIONS = `--require ${join(scratch({ 'stop.cjs': preload }), 'stop.cjs')}`;
  const run = start('-canary -printInterval 50ms -format jsonl', { env: { ...process.env, NODE_OPTIONS } });
  await until(() => highest(run.rows(), 'canary_ms') > 300);
});

test('the canary shows a stall that is still in progress, and has no value once it is gone', async () => {
  const run = start('-canary -printInterval 50ms -format jsonl');
  await until(() => run.rows().length > 5);
  const [canary] = childrenOf(run.child.pid);
  process.kill(canary, 'SIGSTOP');
  await until(() => highest(run.rows(), 'canary_ms') > 600);
  process.kill(canary, 'SIGKILL');
  await until(() => column(run.rows(), 'canary_ms').at(-1) === null);
  expect(run.seen.stderr).toContain('the canary has exited');
});

test('a command gets its words untouched, its output stays out of the rows, and its status is ours', async () => {
  const { status, stdout, stderr } = await cli([
    '-format',
    'csv',
    '--',
    'sh',
    '-c',
    'echo "$0 $1"; exit 42',
    '$(id); *',
    '--help',
  ]);
  expect(stderr).toContain('$(id); * --help\n');
  expect(stdout).toMatch(/^time,[\w,]+\r\n([\d.,]+\r\n)+$/);
  expect(stdout).not.toContain('alloctd');
  expect(status).toBe(42);
});

test('a command that dies of a signal, or is not there, gives the status that a shell would', async () => {
  expect((await cli(['--', 'sh', '-c', 'kill -PIPE $$'])).status).toBe(141);
  expect(await cli(['--', 'no-such-program'])).toMatchObject({
    status: 127,
    stderr: expect.stringContaining('was not found'),
  });
  expect((await cli(['--', scratch()])).status).toBe(126);
});

test.each(['SIGINT', 'SIGKILL'])(
  "-showProcess covers a command's tree, and the tree ends with the monitor's %s",
  async (signal) => {
    const grandchild = `${process.execPath} -e 'globalThis.held = Buffer.alloc(2 ** 27, 1); console.log("pid", process.pid); setInterval(() => {}, 99)'`;
    const run = start([
      '-showProcess',
      '-printInterval',
      '50ms',
      '-format',
      'jsonl',
      '--',
      'sh',
      '-c',
      `${grandchild} & wait`,
    ]);
    await until(() => highest(run.rows(), 'proc_rss') > 128 && /pid \d+/.test(run.seen.stderr));
    run.child.kill(signal);
    await until(() => !isAlive(/pid (\d+)/.exec(run.seen.stderr)[1]));
  },
);
