import { expect, test } from 'vitest';
import { SCENARIOS } from '../../src/scenarios/all-scenarios.js';
import { column, highest } from '../support/rows.js';
import { inGuest } from './support.js';

const ROWS = '-format jsonl -printInterval 0.5';
/** Only their start. The examples and the benchmarks run them whole. */
const briefly = SCENARIOS.map(
  ({ name }) => `keep ${name} memory-pressure -scenario ${name} -memoryMax 160 -swapMax 64 -duration 2 ${ROWS}`,
);

const guest = inGuest(
  { kernel: '6.12', memoryMib: 512, swapMib: 128, hasSlowDisk: true, limitSeconds: 900 },
  `
sleep 1000 & bystander=$!
settings() { cat /proc/sys/vm/swappiness /proc/sys/vm/min_free_kbytes; cut -f1 /proc/swaps; }; settings >out/before
${briefly.join('\n')}
leftovers scenarios
keep neighbour memory-pressure -scenario capped-neighbour -duration 8 ${ROWS}
swapoff /dev/vda
keep swapless memory-pressure -scenario cold-swap
keep edge memory-pressure -headroom 150 -beyond 20 -blockSize 10 ${ROWS}
keep inside memory-pressure -memoryMax 200 -headroom 50 -blockSize 0 -canary ${ROWS}
keep burst memory-pressure -load burst -headroom 200 -beyond 20 -blockSize 20 -hold 3 -format jsonl -printInterval 0.1
keep offer memory-pressure -blockSize 1 -duration 0.1
keep root memory-pressure -scenario file-thrash -hold 200 -fuse 3 ${ROWS}
keep initial memory-pressure -memoryMax 100 -memoryHigh 60 -initialSize 90 -fuse 2 -duration 200

begin user su user -c 'ulimit -l 8192; exec memory-pressure -limit 8 -hold forever -fuse 1h'; await test -s out/user.out
awk '/VmLck|VmPin/ {print $2}' /proc/$pid/status >out/user.locked; kill $pid; finish user $pid
keep unlocked su user -c 'ulimit -l 64; exec memory-pressure -limit 8 -fuse 1h'
keep diskless su user -c 'cd /dev/shm; TMPDIR=/dev/shm memory-pressure -blockSize 0 -canary -duration 0.1'
swapon /dev/vda; settings >out/after; keep bystander kill $bystander
`,
);
const errorsOf = (name) => guest().text(`${name}.err`);

test.each(SCENARIOS)('$name runs contained', ({ name }) => {
  expect(errorsOf(name)).toContain(`scenario ${name}.`);
  expect(guest().status(name)).toBe(0);
  expect(guest().rows(name)[0]).toMatchObject({ cg_limit: 160, canary_frozen: 0 });
});

test('scenarios leave nothing, change no setting, and are refused where they cannot work', () => {
  expect([guest().text('scenarios.left'), guest().text('after')]).toEqual(['', guest().text('before')]);
  expect([guest().status('swapless'), guest().text('swapless.out')]).toEqual([1, '']);
  expect(errorsOf('swapless')).toContain('needs 32 MiB of swap');
});

test("a capped neighbour raises the machine's PSI while memory is plentiful", () => {
  const rows = guest().rows('neighbour');
  expect(rows[0]).not.toHaveProperty('cg_usage');
  expect(highest(rows, 'psi_trig')).toBeGreaterThan(0);
  expect(highest(rows, 'mem_pcnt')).toBeLessThan(60);
});

test('-headroom stops that far from the edge, and -beyond counts from there', () => {
  expect(errorsOf('edge')).toContain('the limit was reached');
  expect(Math.abs(guest().rows('edge').at(-1).mem_avail - 130)).toBeLessThan(25);
  // The canary's file, an eighth of the limit, is cache and counts as room.
  expect(Math.abs(200 - guest().rows('inside').at(-1).cg_usage + 25 - 50)).toBeLessThan(10);
});

test('bursts go on top of the quick fill', () => {
  const rows = guest().rows('burst');
  const later = column(
    rows.filter(({ time }) => time > rows.at(-1).time - 3),
    'alloctd',
  );
  expect(Math.max(...later) - Math.min(...later)).toBeCloseTo(20, 0);
  expect(Math.min(...later)).toBeGreaterThan(100);
});

test('the canary feels file thrash with no swap, the fuse ends it, and a bystander lives', () => {
  expect(errorsOf('root')).toContain('the fuse killed the load');
  expect(errorsOf('root')).not.toContain('cannot be promised');
  expect(guest().rows('root').at(-1).canary_frozen).toBeGreaterThan(2);
  expect([guest().status('root'), guest().status('bystander')]).toEqual([0, 0]);
  expect(errorsOf('offer')).toContain('-fuse 3 kills the load');
});

test('the fuse also covers the initial size', () => expect(errorsOf('initial')).toContain('the fuse killed the load'));

test("an ordinary user's monitor locks and pins within 8 MiB, and with less it does not promise the fuse", () => {
  for (const kb of guest().text('user.locked').trim().split('\n').map(Number))
    expect(kb > 4096 && kb <= 8192, `${kb} kB`).toBe(true);
  expect(errorsOf('user')).not.toMatch(/memory locking|cannot be promised/);
  expect(errorsOf('unlocked')).toMatch(/without memory locking.*cannot be promised/s);
});

test('with no disk, the canary says what it cannot feel', () => {
  expect(errorsOf('diskless')).toMatch(/canary cannot feel .* no temporary folder/);
  expect(guest().status('diskless')).toBe(0);
});
