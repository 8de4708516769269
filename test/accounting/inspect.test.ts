import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemPageSizeBytes } from '../../src/kernel/proc/system.js';
import { cli, expectRefusal, jsonl, PROJECT } from '../support/cli.js';
import { knownPagesProgram, mappingOf } from '../support/known-pages.js';
import { has } from '../support/needs.js';
import { savedTree, scratch } from '../support/trees.js';

test.runIf(has(systemPageSizeBytes() === 4096, 'pages of 4 KiB'))(
  'inspect agrees with a process whose pages are known, whatever its names',
  async () => {
    const root = scratch({ 'known.mjs': knownPagesProgram(PROJECT) });
    const file = join(root, '=odd "name"\n\x1b[2J N0=9');
    const child = spawn(process.execPath, [join(root, 'known.mjs'), file]);
    onTestFinished(() => void child.kill());
    const copiedPages = Number(/ready (\d+)/.exec(String(await once(child.stdout.setEncoding('utf8'), 'data')))[1]);
    expect([0, 20]).toContain(copiedPages);
    const ownKb = (100 + copiedPages) * 4;

    const [memory] = await jsonl(['inspect', child.pid, '-pages']);
    expect(memory.name).toBe('odd) (name');
    expect(mappingOf(memory, 211)).toMatchObject({
      kb: { resident: ownKb, private: ownKb, shared: 0, dirty: ownKb, swapped: 0 },
      pages: { present: 120, absent: 91, swapped: 0 },
    });
    expect(mappingOf(memory, 157)).toMatchObject({
      name: file,
      kb: { resident: 192, shared: 192, private: 0, proportional: 96 },
    });
    expect(memory.total.kb.resident).toBe(memory.mappings.reduce((sum, { kb }) => sum + kb.resident, 0));
    const sizes = memory.mappings.map(({ kb }) => kb.size);
    expect(sizes).toEqual(sizes.toSorted((left, right) => right - left));
    expect((await cli(['inspect', child.pid])).stdout).toContain('=odd "name"\\x0a\\x1b[2J N0=9\n');
  },
);

test('a process that is gone, or goes half-way, gets one clear line', async () => {
  const root = scratch({
    '5/stat': `5 (dying) R 1 1 1 0 -1 4${' 0'.repeat(30)}`,
    '5/smaps': '1000-2000 rw-p 0 00:00 0\nSize: 4 kB\nRs',
  });
  expectRefusal(await cli(['inspect', 5, ...savedTree(root)]), /exited before it had been read whole/, 1);
  expectRefusal(await cli(['inspect', 6, ...savedTree(root)]), /no process 6/, 1);
});

test('guard pages are absent and not swapped, whether or not the kernel marks them', async () => {
  const [PRESENT, SWAPPED, GUARD] = [1n << 63n, 1n << 62n, 1n << 58n];
  const marked = [SWAPPED | GUARD, SWAPPED | GUARD, SWAPPED, PRESENT];
  const unmarked = [SWAPPED, SWAPPED, PRESENT, 0n];
  const root = scratch({
    '5/smaps':
      '0-4000 rw-p 0 00:00 0\nSize: 16 kB\nRss: 4 kB\nSwap: 4 kB\n4000-8000 rw-p 0 00:00 0\nSize: 16 kB\nRss: 4 kB\nSwap: 0 kB\n',
    '5/pagemap': BigUint64Array.from([...marked, ...unmarked]),
  });
  const [{ mappings }] = await jsonl(['inspect', 5, '-pages', ...savedTree(root)]);
  expect(mappings).toMatchObject([
    { pages: { swapped: 1, present: 1, absent: 2 } },
    { pages: { swapped: 0, present: 1, absent: 3 } },
  ]);
});
