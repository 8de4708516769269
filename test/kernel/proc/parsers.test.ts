import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { locateCgroup } from '../../../src/kernel/cgroups/cgroup.js';
import { parseUserTicks, parseVmstat } from '../../../src/kernel/proc/counters.js';
import { MeminfoReader, parseMeminfo } from '../../../src/kernel/proc/meminfo.js';
import { parsePressure } from '../../../src/kernel/proc/pressure.js';
import { parseProcessStat } from '../../../src/kernel/proc/processes.js';
import { parseNumaMaps, parseSmaps } from '../../../src/kernel/proc/smaps.js';
import { parseZoneinfo } from '../../../src/kernel/proc/zoneinfo.js';
import { meminfoText, put, scratch, zoneinfoText } from '../../support/trees.js';

const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 20, numRuns: 150 });
const count = fc.oneof(fc.nat(1200), fc.maxSafeNat());
const label = fc.stringMatching(/^[A-Z][A-Za-z_]{0,10}(\((anon|file)\))?$/);

describe('meminfo', () => {
  test('any fields come back, whatever the spacing, the unit and the last newline', () => {
    holds(
      fc.dictionary(label, count, { noNullPrototype: true }),
      fc.nat(9),
      fc.boolean(),
      fc.boolean(),
      (fields, spaces, hasUnit, hasNewline) => {
        const lines = Object.entries(fields).map(
          ([name, kb]) => `${name}:${' '.repeat(spaces)}${kb}${hasUnit ? ' kB' : ''}`,
        );
        expect(parseMeminfo(lines.join('\n') + (hasNewline ? '\n' : ''))).toEqual(fields);
      },
    );
  });

  test('a table above the keys is passed over', () => {
    expect(parseMeminfo('     total:  used:\nMem:  4096 1024\nSwap: 0 0\nMemTotal: 4 kB\n')).toEqual({ MemTotal: 4 });
  });

  test('a selection stays right while values outgrow their columns, and fields come and go', () => {
    const labels = ['Bounce', 'MemFree', 'Active', 'Active(file)', 'Zswap'];
    const change = fc.record({
      MemTotal: count,
      MemFree: count,
      Active: fc.option(count, { nil: undefined }),
      Bounce: count,
    });
    const root = scratch({ meminfo: meminfoText() });
    const reader = new MeminfoReader(join(root, 'meminfo'));
    const selection = reader.select(labels);
    holds(change, fc.boolean(), (changes, isTrimmed) => {
      const text = isTrimmed ? meminfoText(changes).trimEnd() : meminfoText(changes);
      put(root, { meminfo: text });
      selection.refresh();
      expect([...selection.values]).toEqual(labels.map((name) => parseMeminfo(text)[name] ?? Number.NaN));
    });
    reader.close();
  });

  test('a selection follows lines that shift, as those of vmstat do', () => {
    const names = ['a', 'ab', 'b', 'other', 'c', 'abc'];
    const root = scratch({ vmstat: names.map((name) => `${name} 0\n`).join('') });
    const reader = new MeminfoReader(join(root, 'vmstat'));
    const selection = reader.select(['abc', 'a', 'b', 'ab']);
    const counts = names.map(() => 0);
    const value = fc.tuple(fc.nat(9), fc.nat(15)).map(([digit, zeros]) => digit * 10 ** zeros);
    holds(fc.array(fc.tuple(fc.nat(5), value), { maxLength: 3 }), (changes) => {
      for (const [index, count] of changes) counts[index] = count;
      put(root, { vmstat: names.map((name, index) => `${name} ${counts[index]}\n`).join('') });
      selection.refresh();
      expect([...selection.values]).toEqual([5, 0, 2, 1].map((index) => counts[index]));
    });
    reader.close();
  });

  test('reading and parsing are separate, and entries know their place', () => {
    const root = scratch({ meminfo: 'MemTotal:  12 kB\nHugePages_Total:3' });
    const reader = new MeminfoReader(join(root, 'meminfo'));
    reader.read();
    put(root, { meminfo: '' });
    const seen = [];
    for (const entry = reader.entries(); entry.next(); )
      seen.push([entry.label(), entry.size, entry.hasUnit, entry.start, entry.end]);
    expect(seen).toEqual([
      ['MemTotal', 12, true, 0, 16],
      ['HugePages_Total', 3, false, 17, 34],
    ]);
    reader.close();
    expect(() => reader.read()).toThrow(/closed/);
  });
});

test('vmstat and stat give back any counts', () => {
  holds(count, count, (faults, ticks) => {
    expect(parseVmstat(`pgmajfault_s 1\npgmajfault ${faults}\n`).pgmajfault).toBe(faults);
    expect(parseUserTicks(`cpu  ${ticks} 5 6\ncpu0 1 2 3\n`)).toBe(ticks);
  });
});

test('pressure gives back any averages and totals', () => {
  holds(fc.nat(10_000), count, fc.boolean(), (hundredths, totalUs, hasFull) => {
    const average = (hundredths / 100).toFixed(2);
    const line = `avg10=${average} avg60=0.01 avg300=100.00 total=${totalUs}`;
    const stall = { avg10: Number(average), avg60: 0.01, avg300: 100, totalUs };
    expect(parsePressure(`some ${line}${hasFull ? `\nfull ${line}\n` : ''}`)).toEqual({
      some: stall,
      full: hasFull ? stall : undefined,
    });
  });
});

test('zoneinfo gives back any watermarks, and never takes a per-CPU "high:" for one', () => {
  holds(fc.array(fc.record({ min: count, low: count, high: count, boost: count, managed: count })), (zones) => {
    const parsed = parseZoneinfo(zones.map(zoneinfoText).join(''));
    expect(
      parsed.map((zone) => [zone.minPages, zone.lowPages, zone.highPages, zone.boostPages, zone.managedPages]),
    ).toEqual(zones.map(({ min, low, high, boost, managed }) => [min, low, high, boost, managed]));
  });
});

test("a process's stat and smaps survive any name", () => {
  holds(fc.string({ unit: fc.constantFrom(...'ab )(\n\r:é1') }), count, (name, kb) => {
    const stat = parseProcessStat(`42 (${name}) S 7 8 9 0 -1 0 0 0 0 0 1 2 3 4 20 0 1 0 555 0\n`);
    expect(stat).toMatchObject({ pid: 42, name, parentPid: 7, sessionId: 9, reapedTicks: 7, startTicks: 555 });
    const [entry] = parseSmaps(
      `ffffffffff600000-ffffffffff601000 r-xp 00000000 08:01 12   /${name.replaceAll('\n', '\\012')}\nRss:  ${kb} kB\n`,
    );
    expect(entry).toEqual({
      start: 0xffffffffff600000n,
      end: 0xffffffffff601000n,
      permissions: 'r-xp',
      name: `/${name}`,
      fieldsKb: { Rss: kb },
    });
  });
});

test("text with a bracket in it is not taken for a process's stat", () => {
  expect(parseProcessStat(meminfoText().replaceAll('\n', ' '))).toBeUndefined();
  expect(parseProcessStat(`1 (a) S${' x'.repeat(30)}`)).toBeUndefined();
});

test('numa_maps gives back any pages by node', () => {
  holds(fc.nat(1e9), fc.nat(1023), (pages, node) => {
    const text = `7f00 default file=/a\\040N9\\0751 anon=3 N${node}=${pages} kernelpagesize_kB=2048\n`;
    expect(parseNumaMaps(text, 4096).get(0x7f00n)).toEqual({ [node]: pages * 2048 });
  });
});

test('a cgroup is found under any mount', () => {
  const v2 = '35 25 0:30 / /sys/fs/c\\040g rw - cgroup2 cgroup2 rw';
  const v1 = '36 25 0:31 /docker /sys/fs/cgroup/memory rw shared:1 - cgroup cgroup rw,memory';
  holds(fc.stringMatching(/^[a-z][a-z:. -]{0,12}$/), (name) => {
    expect(locateCgroup(`0::/${name}`, v2)).toEqual({
      version: 2,
      path: `/sys/fs/c g/${name}`,
      mountPath: '/sys/fs/c g',
    });
    expect(locateCgroup(`4:memory:/docker/${name}\n0::/`, `${v2}\n${v1}`)).toMatchObject({
      version: 1,
      path: `/sys/fs/cgroup/memory/${name}`,
    });
  });
  expect(locateCgroup('4:memory:/elsewhere', v1)).toBeUndefined();
});
