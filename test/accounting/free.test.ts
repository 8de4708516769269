import { expect, test } from 'vitest';
import { cli, expectRefusal, jsonl } from '../support/cli.js';
import { CAPTURED_PROC, meminfoText, procTree, savedTree, zoneinfoText } from '../support/trees.js';

async function free(flags, files = {}) {
  const { stdout } = await cli(['free', ...flags, ...savedTree(procTree(files))]);
  return stdout.split('\n').map((line) => line.trim().replace(/ +/g, ' '));
}

test.each([
  [
    [],
    ['Mem: 1024000 819200 204800 409600 30720 348160 30720', '-/+ avail 512000 512000', 'Swap: 409600 102400 307200'],
  ],
  [['-m'], ['Mem: 1000 800 200 400 30 340 30', 'kernel 500', 'legacy 525', 'modern 534', 'naive 510', 'room 484']],
  [['-g'], ['Mem: 0 0 0 0 0 0 0']],
  [['-b'], ['Swap: 419430400 104857600 314572800']],
  [['-mep'], ['Mem: 1000 80% 20% 40% 3% 34% 3%', 'Swap: 400 25% 75%', 'Cached 30%', 'Inactive(file) 20%']],
  [
    ['-e', '-m'],
    ['Unevict+Mlocked 8', 'Dirty+Writeback 2', 'NFS+Bounce 0', 'SReclaimable 40'],
  ],
  [
    ['-check'],
    [
      'Slab = SReclaimable + SUnreclaim',
      'error 0 kB (0.00 %)',
      'error 30720 kB (3.00 %)',
      '4096 kB Unevictable',
      '20 kB per-CPU free lists',
    ],
  ],
])('free %j', async (flags, lines) => expect(await free(flags)).toEqual(expect.arrayContaining(lines)));

test('free -nodes', async () => {
  const node = (id) => `Node ${id} MemTotal: 2048 kB\nNode ${id} MemFree: 1024 kB\nNode ${id} MemUsed: 1024 kB\n`;
  const lines = await free(['-m', '-nodes'], {
    'devices/system/node/node10/meminfo': node(10),
    'devices/system/node/node2/meminfo': node(2),
  });
  expect(lines.filter((line) => line.startsWith('Node'))).toEqual([
    'Node 2: 2 1 1 n/a n/a n/a',
    'Node 10: 2 1 1 n/a n/a n/a',
  ]);
});

test('what cannot be computed is null, with its reason', async () => {
  const meminfo = meminfoText({
    MemAvailable: undefined,
    'Active(file)': undefined,
    SwapTotal: 0,
    SwapFree: '18446744073709346016',
  });
  const [overview] = await jsonl(['free', ...savedTree(procTree({ meminfo }))]);
  expect(overview.estimates).toEqual({ kernel: null, legacy: null, modern: null, naive: 522240, room: null });
  expect(overview).toMatchObject({
    reasons: { legacy: 'meminfo has no Active(file)' },
    mem: { caches: null },
    swap: { total: 0, used: 0, free: 0 },
  });
});

test('a watermark boost counts in the low marks, and not in the reserve', async () => {
  const [{ estimates }] = await jsonl([
    'free',
    ...savedTree(procTree({ zoneinfo: zoneinfoText({ boost: 256, low: 1536, high: 1792 }) })),
  ]);
  expect(estimates.modern).toBe((534 - 2) * 1024);
});

test("modern equals the kernel's own figure on our capture", async () => {
  const [{ estimates }] = await jsonl(['free', ...savedTree(CAPTURED_PROC)]);
  expect(estimates.modern).toBe(estimates.kernel);
});

test('a meminfo that is not one is refused', async () => {
  expectRefusal(await cli(['free', ...savedTree(procTree({ meminfo: '\0\x01' }))]), /no MemTotal/, 1);
});
