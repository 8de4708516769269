import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, expectRefusal, jsonl } from '../../support/cli.js';
import { meminfoText, procTree, savedTree, scratch } from '../../support/trees.js';

const look = (flags, files = {}) => cli([...savedTree(procTree(files)), '-duration', '1ms', ...flags.split(' ')]);

test.each([
  ['table', 'swp_free, time, mem_avail, \n  300.00,    0,    500.00, \n'],
  ['csv', 'swp_free,time,mem_avail\r\n300,0.000,500\r\n'],
  ['jsonl', '{"swp_free":300,"time":0,"mem_avail":500}\n'],
])('-columns chooses the columns of a %s, and their order', async (format, start) => {
  const { stdout } = await look(`-columns swp_free,time,mem_avail -format ${format}`);
  expect(stdout.slice(0, start.length)).toBe(start);
});

test('a chosen column that the machine lacks is empty, and not 0', async () => {
  const meminfo = meminfoText({ SwapTotal: 0, SwapFree: 0 });
  const { stdout, stderr } = await look('-columns mem_total,swp_free -format csv', { meminfo });
  expect(stdout.split('\r\n').slice(0, 2)).toEqual(['mem_total,swp_free', '1000,']);
  expect(stderr).toContain('this run has no value for swp_free');
});

test.each([
  ['-columns mem_avial', /Did you mean mem_avail\?/],
  ['-columns time,', /separated by commas/],
  ['-columns cg_usage', /not switched on. Give -memoryMax/],
  ['-columns psi_some -observers meminfo', /Add psi to -observers/],
])('%s is refused', async (flags, pattern) => {
  expectRefusal(await look(flags), pattern);
});

test('a column that a switch hides is switched on, in a run and in its replay', async () => {
  const path = join(scratch(), 'run.jsonl');
  const live = await look(`-columns mem_inactive,est_naive -format jsonl -record ${path}`);
  const row = JSON.parse(live.stdout.split('\n')[0]);
  expect([row, live.stderr]).toEqual([
    { mem_inactive: expect.any(Number), est_naive: expect.any(Number) },
    expect.not.stringContaining('-columns'),
  ]);
  expect((await jsonl(['replay', path, '-columns', 'mem_reclaim']))[0]).toEqual({ mem_reclaim: expect.any(Number) });
});

test('the recording holds what -columns leaves out, and replay takes -columns too', async () => {
  const path = join(scratch(), 'run.jsonl');
  await look(`-columns time -record ${path}`);
  expect((await jsonl(['replay', path]))[0]).toMatchObject({ mem_avail: 500, psi_some: 12.5 });
  expect((await jsonl(['replay', path, '-rule', 'low: mem_pcnt > 40', '-columns', 'rule_low']))[0]).toEqual({
    rule_low: 1,
  });
});

test('a shortened list says how to see the rest, and that works', async () => {
  const warnedOf = async (...flags) => {
    const [{ details, warned }] = await jsonl(['explain', 'examples/file-thrash.jsonl.gz', ...flags]);
    return { text: new Map(details).get('Warned'), names: warned.map(({ detector }) => detector) };
  };
  const [short, whole] = await Promise.all([warnedOf(), warnedOf('-verbose')]);
  expect(short.text).toContain(`and ${short.names.length - 3} more (-verbose lists them)`);
  expect(whole.names.filter((name) => !whole.text.includes(name))).toEqual([]);
});

test('a plugin that has its own -verbose keeps it', async () => {
  const plugin = `const option = { flag: 'verbose', help: '', placeholder: 'N', parse: Number };
    export default { name: 'p', options: [option], columns: [{ name: 'level' }],
      createMeter: ({ settings }) => ({ row: () => ({ level: settings.get(option) }) }) };`;
  const path = join(scratch({ 'p.mjs': plugin }), 'p.mjs');
  expect((await jsonl(['-plugin', path, '-verbose', '7', '-duration', '1ms']))[0].level).toBe(7);
});
