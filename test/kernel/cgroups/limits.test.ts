import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { carryOver, limitsLostBetween } from '../../../src/kernel/cgroups/limits.js';
import { scratch } from '../../support/trees.js';

test('the tightest limit of each kind is carried over, and one that cannot be is named', () => {
  const inner = scratch({
    'pids.max': '90\n',
    'cpu.max': '20000 50000\n',
    'cpuset.cpus': '\n',
    'io.max': '8:0 rbps=max wbps=5\n',
    'misc.max': 'sev max\n',
  });
  const outer = scratch({
    'pids.max': '40\n',
    'cpu.max': '30000 100000\n',
    'hugetlb.2MB.max': '9223372036854771712\n',
    'memory.zswap.max': '4096\n',
  });
  const target = scratch({ 'pids.max': '', 'cpu.max': '' });
  const notes = [];
  carryOver(limitsLostBetween([inner, outer], [scratch({ 'memory.zswap.max': '0\n' })]), target, (text) =>
    notes.push(text),
  );
  expect(['pids.max', 'cpu.max'].map((file) => readFileSync(join(target, file), 'utf8'))).toEqual([
    '40',
    '30000 100000',
  ]);
  expect(notes).toEqual([
    `warning: the load leaves ${inner}, and its io.max (8:0 rbps=max wbps=5) cannot be kept`,
    'the load gets its own copy of the limits that it leaves: cpu.max (30000 100000), pids.max (40)',
  ]);
});
