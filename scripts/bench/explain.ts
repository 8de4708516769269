// `explain` on troubles whose cause is known, made by programs that are not ours, beside a large and innocent one.

import { execFileSync } from 'node:child_process';
import type { Kind } from '../../src/analysis/explain/kind.js';
import type { Story } from '../../src/analysis/explain/story.js';
import { type GuestSpec, runGuest } from '../guest.js';
import { PROGRAMS } from '../perl-programs.js';
import { MAIN, report } from './harness.js';

interface Act {
  readonly name: string;
  readonly kind: Kind;
  /** Any of these may be blamed, and so may the act's cgroup. */
  readonly culprits: readonly string[];
  readonly command: string;
  readonly limitSeconds: number;
  readonly needsSwap?: boolean;
}

const ACTS: readonly Act[] = [
  { name: 'runaway', kind: 'runaway', culprits: ['tail'], command: 'tail /dev/zero', limitSeconds: 40 },
  {
    name: 'workers',
    kind: 'runaway',
    culprits: ['worker'],
    command: 'for job in 1 2 3 4 5 6 7 8; do perl hog worker 9999 6 & done; wait -n',
    limitSeconds: 40,
  },
  { name: 'leak', kind: 'slow-leak', culprits: ['leak'], command: 'perl hog leak 190 8', limitSeconds: 80 },
  {
    name: 'tmpfs',
    kind: 'tmpfs',
    culprits: ['dd'],
    command: 'dd if=/dev/urandom of=/dev/shm/fill bs=1M',
    limitSeconds: 50,
  },
  { name: 'pipes', kind: 'kernel-memory', culprits: ['piper'], command: 'perl piper', limitSeconds: 40 },
  {
    name: 'files',
    kind: 'file-thrash',
    culprits: ['hog', 'reader'],
    command: 'perl lockhog hog 70 0 | { read full; for job in 1 2 3 4; do perl reader reader pages & done; wait; }',
    limitSeconds: 35,
  },
  {
    name: 'swap',
    kind: 'swap-thrash',
    culprits: ['toucher'],
    command: 'perl toucher',
    limitSeconds: 45,
    needsSwap: true,
  },
  {
    name: 'box',
    kind: 'cgroup-limit',
    culprits: ['boxed'],
    command: 'echo 80M >$top/box/memory.max; echo 20M >$top/box/memory.swap.max; perl hog boxed 9999 20',
    limitSeconds: 30,
  },
];

const MACHINES: readonly GuestSpec[] = [
  { kernel: '6.12', memoryMib: 640 },
  { kernel: '6.1', memoryMib: 640, swapMib: 256 },
  { kernel: '6.12', memoryMib: 640, swapMib: 256, zram: true },
  { kernel: '6.1', memoryMib: 896 },
  { kernel: '6.12', memoryMib: 896, swapMib: 224 },
  { kernel: '6.1', memoryMib: 896, swapMib: 224, zram: true },
  { kernel: '6.12-generic', memoryMib: 640, swapMib: 256, kernelArgs: 'zswap.enabled=1' },
  { kernel: '6.12-generic', memoryMib: 896, swapMib: 320, kernelArgs: 'zswap.enabled=1' },
];

export const MORE_PROGRAMS = {
  // Otherwise the kernel swaps the idle hog out, and the files have room again before they thrash.
  lockhog: `syscall(151, 2); ${PROGRAMS.hog}`,
  resident: `$0 = 'resident'; vec($held, (100 << 20) - 1, 8) = 1; sleep`,
  // Fills pipes that nobody reads.
  piper: `$0 = 'piper'; while (pipe my $out, my $in) { fcntl $in, 1031, 1 << 20; syswrite $in, 'x' x (1 << 20); push @held, $out, $in }`,
  // Takes nearly as much as the machine has, which does not fit beside the rest, and writes all over it in four processes.
  toucher: String.raw`$0 = 'toucher'; open INFO, '/proc/meminfo'; <INFO> =~ /(\d+)/; $size = $1 * 256 - (18 << 20);
    fork; fork; srand; vec($held, $size - 1, 8) = 1; vec($held, int rand $size, 8) = 1 while 1`,
  // ender FILE SECONDS: locked in memory, so that it ends a freeze on time.
  ender: `open FILE, '>', shift; syscall(151, 1); sleep shift; syswrite FILE, '1'`,
};

/** Each act begins with a change of the clock, whose hour tells its stories from the others'. */
const scriptOf = (acts: readonly Act[]): string => `
export top=/sys/fs/cgroup; ulimit -n 10000; cp /usr/bin/node pages; cat /usr/bin/node >>pages; sync
mkdir $top/resident; sh -c 'echo 0 >$top/resident/cgroup.procs; echo -900 >/proc/self/oom_score_adj; exec perl resident' &
sleep 3; begin watch memory-pressure watch -out out/watch; await grep watching out/watch.err
act() {
  date -s "2030-01-01 0$1:00" >/dev/null; sleep 8; mkdir $top/$2; perl ender $top/$2/cgroup.kill $3 & ender=$!
  sh -c "echo 0 >$top/$2/cgroup.procs; echo 1000 >/proc/self/oom_score_adj; $4" >/dev/null 2>&1
  echo 1 >$top/$2/cgroup.kill; rm -f /dev/shm/fill; kill $ender 2>/dev/null; sleep 4
}
${acts.map(({ name, limitSeconds, command }, hour) => `act ${hour} ${name} ${limitSeconds} '${command}'`).join('\n')}
kill $pid; finish watch $pid`;

type Mark = 'right' | 'unknown' | 'wrong';

function marksOf({ kind, culprit, cgroup }: Story, act: Act): Record<'kind' | 'culprit', Mark> {
  const isOurs = culprit ? act.culprits.includes(culprit.name) : cgroup === `/${act.name}`;
  return {
    kind: kind === act.kind ? 'right' : kind === 'unknown' ? 'unknown' : 'wrong',
    culprit: isOurs ? 'right' : culprit || cgroup ? 'wrong' : 'unknown',
  };
}

/** GUESTS=1,2 chooses among the machines, and ACTS=files,swap among the acts. Every story counts, also a second one of the same act. */
export async function benchExplain(): Promise<void> {
  const chosen = process.env.GUESTS?.split(',').map(Number);
  const marks: ReturnType<typeof marksOf>[] = [];
  for (const [index, machine] of MACHINES.entries()) {
    if (chosen && !chosen.includes(index + 1)) continue;
    const acts = ACTS.filter(
      ({ name, needsSwap }) => (machine.swapMib || !needsSwap) && (process.env.ACTS ?? name).includes(name),
    );
    const files = { ...PROGRAMS, ...MORE_PROGRAMS };
    const guest = await runGuest({ ...machine, hasSlowDisk: true, programs: ['/usr/bin/perl'], files }, scriptOf(acts));
    const told = execFileSync(process.execPath, [MAIN, 'explain', guest.path('watch'), '-format', 'jsonl'], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    const stories = told.split('\n').flatMap((line) => (line ? (JSON.parse(line) as Story) : []));
    for (const [hour, act] of acts.entries()) {
      const ofAct = stories.filter(({ began }) => began?.startsWith(`2030-01-01T0${hour}`));
      marks.push(...ofAct.map((story) => marksOf(story, act)));
      const texts = ofAct.map(({ kind, culprit, cgroup }) => `${kind} by ${culprit?.name ?? cgroup ?? 'unknown'}`);
      report(`Guest ${index + 1}, ${act.name}`, texts.join('; ') || 'nothing told');
    }
    guest.remove();
  }
  for (const what of ['kind', 'culprit'] as const) {
    const counts = ['right', 'unknown', 'wrong'].map(
      (mark) => `${marks.filter((each) => each[what] === mark).length} ${mark}`,
    );
    report(`The ${what}`, counts.join(', '));
  }
}
