import { expect, test } from 'vitest';
import { expectContainedKill, inGuest } from './support.js';

const guest = inGuest(
  { kernel: '6.12', cgroup: 'systemd' },
  `
sleep 1000 & bystander=$!
keep login su -l user -c 'cat /proc/self/cgroup >&2; memory-pressure doctor | grep containment >&2; memory-pressure -memoryMax 150 -swapMax 0 -blockSize 100 -format jsonl'
leftovers login
keep root memory-pressure -memoryMax 150 -swapMax 0 -blockSize 100 -format jsonl; leftovers root
keep bystander kill $bystander
`,
);

test('from a login session, an ordinary user is contained through systemd-run', () => {
  expect(guest().text('login.err')).toMatch(/0::\/user.slice\/user-1000.slice\/session-\w+.scope/);
  expect(guest().text('login.err')).toContain('through systemd-run --user');
  expect(guest().text('login.err')).toMatch(/contained in .*user@1000.service.*\.scope\/memory-pressure-/);
  expectContainedKill(guest(), 'login', 150);
});

test('root is contained under systemd too, and a bystander lives', () => {
  expectContainedKill(guest(), 'root', 150);
  expect(guest().status('bystander')).toBe(0);
});
