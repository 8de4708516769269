import { expect, test } from 'vitest';
import { parseTrigger, unitWarning } from '../../src/core/trigger.js';
import { MIB, parseSizeBytes, parseTimeMs } from '../../src/core/units.js';

test.each([
  ['128', 128],
  ['512M', 512],
  ['512m', 512],
  ['2G', 2048],
  ['1.5GiB', 1536],
  ['1.5gib', 1536],
  ['512K', 0.5],
  ['80%', 800],
  [' 2 GB ', 2048],
])('the size %s is %d MiB', (text, mib) => expect(parseSizeBytes(text, () => 1000 * MIB)).toBe(mib * MIB));

test('a tiny size does not become 0, which would mean no limit', () =>
  expect(parseSizeBytes('0.0000000001', () => 0)).toBe(1));

test.each([
  ['5', 5000],
  ['0.1', 100],
  ['100ms', 100],
  ['2m', 120_000],
  ['1.5H', 5_400_000],
  ['.5s', 500],
])('the time %s is %d ms', (text, ms) => expect(parseTimeMs(text)).toBe(ms));

test('a trigger may have extra spaces and upper case', () => {
  expect(parseTrigger('  FULL   100000\t1000000 ')).toEqual({ kind: 'full', thresholdUs: 100000, windowUs: 1000000 });
});

test.each([
  ['most 1 1000000', /some or full/],
  ['some 3000000 2000000', /nearest is "some 2000000 2000000"/],
  ['some 0 2000000', /nearest is "some 1 2000000"/],
  ['some 2000000 20000000', /above 10 s; the nearest is "some 1000000 10000000"/],
  ['some 5 0', /above 0/],
  ['some 150ms 1s', /microseconds/],
  ['some -5 1000000', /microseconds/],
])('the trigger "%s" is refused with a remedy', (text, remedy) => expect(() => parseTrigger(text)).toThrow(remedy));

test('milliseconds in a trigger are noticed', () => {
  expect(unitWarning(parseTrigger('some 150 1000'))).toContain('"some 150000 1000000"');
  expect(unitWarning(parseTrigger('some 150 2000000'))).toContain('"some 150000 2000000"');
  expect(unitWarning(parseTrigger('some 150000 1000000'))).toBeUndefined();
});
