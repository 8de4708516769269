import { expect, test } from 'vitest';
import { labelledLines } from '../../../src/cli/output/table.js';

const LINES = [
  ['Killed', 'one two three four five six seven eight nine ten'],
  ['In', 'a'.repeat(50)],
];

test('on a terminal a long text breaks between words, under itself', () => {
  expect(labelledLines(LINES, '  ', { columns: 40 }).split('\n')).toEqual([
    '  Killed  one two three four five six',
    '          seven eight nine ten',
    `  In      ${'a'.repeat(50)}`,
    '',
  ]);
});

test.each([{}, { columns: 0 }])('elsewhere it stays one line: %j', (stream) => {
  expect(labelledLines(LINES, '', stream).split('\n')).toHaveLength(3);
});
