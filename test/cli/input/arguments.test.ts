import { describe, expect, test } from 'vitest';
import { command as runCommand } from '../../../src/cli/commands/run.js';
import { parseArguments } from '../../../src/cli/input/arguments.js';
import { cli, expectRefusal, jsonl } from '../../support/cli.js';
import { canArm, has } from '../../support/needs.js';
import { procTree, savedTree } from '../../support/trees.js';

test.each(runCommand.options.map((option) => [option.flag, option]))(
  'every spelling of -%s',
  (flag, { placeholder }) => {
    const kebab = flag.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    for (const name of [`-${flag}`, `--${flag}`, `-${kebab}`, `--${kebab}`]) {
      const cases = placeholder
        ? [
            [[name, 'a=b'], 'a=b'],
            [[`${name}=a=b`], 'a=b'],
          ]
        : [
            [[name], 'true'],
            [[`${name}=true`], 'true'],
            [[`${name}=false`], 'false'],
          ];
      for (const [words, text] of cases)
        expect(parseArguments(words, runCommand.options).texts).toEqual({ [flag]: [text] });
    }
  },
);

test('the last value wins, and =false switches off', async () => {
  const [row] = await jsonl('-duration 1h -duration 1ms -showInactive -showInactive=false --show-reclaimable=true');
  expect([row.mem_inactive === undefined, row.mem_reclaim > 0]).toEqual([true, true]);
});

test('a percentage is of the memory in reach', async () => {
  expect((await jsonl([...savedTree(procTree()), '-limit', '1%'])).at(-1).alloctd).toBe(10);
});

test.each([
  ['-blokSize 1', /Did you mean -blockSize\?/],
  ['--print-intervall=1', /Did you mean -printInterval\?/],
  ['docter', /Did you mean doctor\?/],
  ['-observers meminf', /Did you mean meminfo\?/],
  ['-observers canary', /Give -canary/],
  ['-duration', /-duration needs a value/],
  ['-duration -canary', /-duration needs a value/],
  ['-canary false', /unexpected "false"/],
  ['-psiAvgMetric avg5', /avg10, avg60, avg300/],
  ['-printInterval 0', /at least 1ms/],
  ['-procRoot /no/such', /not a folder/],
  ['-cgroup /no/such', /not a memory cgroup/],
  ['-plugin /no/such.mjs', /no such file/],
  ['-limit 1 -blockSize 1b', /smaller than a page/],
  ['-swapMax 5', /needs -memoryMax/],
  ['-memoryHigh 5', /needs -memoryMax/],
  ['-lowmemDecay 5', /needs -lowmem/],
  ['-memoryMax 50 -memoryHigh 60', /above -memoryMax/],
  ['-memoryMax 50 -cgroup /', /only one/],
  ['-memoryMax 50', /this run has none/],
  ['-load thrash -- true', /only one/],
  ['-limit 1 -load shmem -hugePages', /anonymous memory/],
  ['-limit 1 -cacheDir /tmp', /only applies/],
  ['-limit 1 -load cache -cacheDir /dev/shm', /on a disk/],
  ['-lowmem 90,80', /rising/],
  ['--', /no command follows/],
  ['free -m -g', /Give only one/],
  ['inspect me', /not a process id/],
  ['inspect', /give a PID/],
  [['-psiTrigger', 'a=some 1 2000000', '-psiTrigger', 'a=full 1 2000000'], /given twice/],
  [['-psiTrigger', 'a=some 1 2000000', '-observers', 'psi'], /needs the observer triggers/],
])('%s is refused in one line', async (args, reason) => expectRefusal(await cli(args), reason));

// Before Linux 6.4 an ordinary user can arm nothing here. The guests cover these whatever the host is.
const isUnprivileged = canArm('some 1 2000000') && !canArm('some 1 1000000');
describe.runIf(has(isUnprivileged, 'Linux 6.4 and no CAP_SYS_RESOURCE'))('triggers without CAP_SYS_RESOURCE', () => {
  test('the defaults are widened to 2 s, and psi_trig stays', async () => {
    const rows = await jsonl('-duration 1ms');
    expect(rows.stderr).toContain('medium "some 300000 2000000", critical "full 200000 2000000"');
    expect(rows[0]).toHaveProperty('psi_trig');
  });

  test('a typed trigger that the kernel refuses is not changed', async () => {
    expectRefusal(
      await cli(['-psiCriticalTrigger', 'some 300000 3000000']),
      /The nearest that it takes is "some 400000 4000000"/,
    );
  });

  test('either trigger may be of either kind, and milliseconds are warned of', async () => {
    const rows = await jsonl([
      '-psiMediumTrigger',
      'FULL  150 2000000',
      '-psiCriticalTrigger',
      'some 900000 2000000',
      '-duration',
      '1ms',
    ]);
    expect(rows.stderr).toContain('if you meant milliseconds, write "full 150000 2000000"');
    expect(rows[0]).toHaveProperty('psi_trig');
  });
});
