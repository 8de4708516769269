// `experiment` in guests: against chance, a witness and jobs of known need, and the table of docs/experiments.md.
import { readdirSync } from 'node:fs';
import { shuffle } from 'simple-statistics';
import { type RunFigures, runFiguresOf } from '../../src/analysis/scoring/run-figures.js';
import {
  compareVariants,
  spreadOf,
  type VariantResult,
  valuesOf,
} from '../../src/analysis/scoring/variant-comparison.js';
import { sum } from '../../src/core/numbers.js';
import type { Smallest } from '../../src/experiments/experiment/smallest.js';
import { loadTrace } from '../../src/recording/read/load-trace.js';
import { type GuestOutput, runGuest } from '../guest.js';
import { report } from './harness.js';
import { BEAT_MS, buildProgram, buildPrograms, COMPILER, MAPPED_MIB, writeFile } from './witnesses.js';

const RESAMPLINGS = 10_000;

function figuresIn(guest: GuestOutput, folder: string): Promise<RunFigures[]> {
  const names = readdirSync(guest.path(folder)).filter((name) => name.endsWith('.jsonl'));
  return Promise.all(
    names.map(async (name) => runFiguresOf(await loadTrace(guest.path(`${folder}/${name}`), () => {}))),
  );
}

export async function benchEqualVariants(): Promise<void> {
  const guest = await runGuest(
    { kernel: '6.12', hasSlowDisk: true, limitSeconds: 1500 },
    'keep result memory-pressure experiment -fuse 30 -scenario runaway -variant a=true -variant b=true -repeat 12 -yes -out out/equal',
  );
  const runs = await figuresIn(guest, 'equal/runs');
  console.log(guest.text('result.out'));
  report(`Frozen in ${runs.length} runs`, JSON.stringify(spreadOf(valuesOf(runs, 'frozenSeconds'))));
  for (const [count, repeat] of [
    [2, 3],
    [2, 5],
    [2, 10],
    [8, 3],
  ] as const) {
    const called = Array.from({ length: RESAMPLINGS }, () => {
      const drawn = shuffle(runs);
      const variants = Array.from({ length: count }, () => ({ variant: '', runs: drawn.splice(0, repeat) }));
      return Number(compareVariants(variants).some(({ differs }) => differs.length > 0));
    });
    const percent = (100 * sum(called)) / RESAMPLINGS;
    report(`  Called different, with ${count} variants of ${repeat} runs`, `${percent.toFixed(1)} %`, {
      text: 'at most 5 %',
      holds: percent <= 5,
    });
  }
  guest.remove();
}

/** The canary's two witnesses run throughout, and -prepare marks in their log which variant is in place. */
export async function benchMinTtl(): Promise<void> {
  const mark =
    'cat pages /usr/bin/cc1 >/dev/null; echo variant $(cat /sys/kernel/mm/lru_gen/min_ttl_ms) 0 >>/dev/shm/beats';
  const guest = await runGuest(
    { kernel: '6.12', hasSlowDisk: true, limitSeconds: 1500, programs: buildPrograms() },
    `${writeFile('pages', MAPPED_MIB)}; sync
    keep result memory-pressure experiment -scenario file-thrash -fuse 30 -vary lru_gen.min_ttl_ms=0,1000 -repeat 3 -yes -prepare '${mark}' |
      witness pages ${MAPPED_MIB} ${COMPILER} >>/dev/shm/beats 3>/dev/null
    cp /dev/shm/beats out`,
  );
  const waits: { variant: string; seconds: number }[] = [];
  for (const [kind, first = '', tookMs] of guest
    .text('beats')
    .split('\n')
    .map((line) => line.split(' '))) {
    const last = waits.at(-1);
    if (kind === 'variant') waits.push({ variant: first, seconds: 0 });
    else if (last && Number(tookMs) >= BEAT_MS.frozen[kind as 'mapped' | 'started'])
      last.seconds += Number(tookMs) / 1000;
  }
  console.log(guest.text('result.out'));
  // The first run is the warm-up.
  for (const wanted of ['0', '1000'])
    report(
      `The witnesses waited, at ${wanted}`,
      waits
        .slice(1)
        .flatMap(({ variant, seconds }) => (variant === wanted ? `${seconds.toFixed(1)} s` : []))
        .join(', '),
    );
  guest.remove();
}

/** JOBS=stream picks some. */
const JOBS = [
  { name: 'anonymous', needMib: 120, command: 'job anonymous 120' },
  { name: 'mapped', needMib: 64, command: 'job mapped /data/hot/file' },
  { name: 'stream', needMib: 40, command: 'job stream 40 /data/stream/1 /data/stream/2 /data/stream/3' },
].filter(({ name }) => (process.env.JOBS ?? name).includes(name));

export async function benchSmallest(): Promise<void> {
  const search = (who: string, { name, command }: (typeof JOBS)[number]): string =>
    `keep ${who}-${name} memory-pressure experiment -smallest memoryMax -swapMax 0 -format jsonl -- ${command}`;
  const guest = await runGuest(
    {
      ...{ kernel: '6.12', cgroup: 'systemd', hasSlowDisk: true, limitSeconds: 2400, programs: [buildProgram('job')] },
      files: { 'user.sh': ['. ./prelude.sh', ...JOBS.map((job) => search('user', job))].join('\n') },
    },
    `mkdir -p /data/hot /data/stream; ${writeFile('/data/hot/file', 64)}; ${[1, 2, 3].map((name) => writeFile(`/data/stream/${name}`, 40)).join('; ')}
    ${JOBS.map((job) => search('root', job)).join('\n')}
    su -l user -c 'cd /job; sh user.sh'`,
  );
  for (const who of ['root', 'user'])
    for (const { name, needMib } of JOBS) {
      const { smallestMib, diesAtMib, peakMib, runs } = guest.rows(`${who}-${name}`).at(-1) as unknown as Smallest;
      report(
        `${name} of ${needMib} MiB, as ${who}`,
        `${smallestMib} MiB in ${runs + 1} runs; died at ${diesAtMib}; peak ${peakMib.toFixed(0)}`,
        {
          text: 'within 15 %, in 15 runs',
          holds: Math.abs((smallestMib ?? 0) / needMib - 1) <= 0.15 && runs < 15,
        },
      );
    }
  guest.remove();
}

const DISK = 'swapon /dev/vda';
/** The first has swap, so that each scenario is sized for it. */
const REMEDIES = {
  'disk-swap': DISK,
  'swappiness-10': `${DISK}; echo 10 >/proc/sys/vm/swappiness`,
  zswap: `${DISK}; echo y >/sys/module/zswap/parameters/enabled`,
  zram: 'swapon /dev/zram0',
  'no-swap': 'true',
  'no-swap-classic-lru': 'echo n >/sys/kernel/mm/lru_gen/enabled',
  'no-swap-min-ttl': 'echo 1000 >/sys/kernel/mm/lru_gen/min_ttl_ms',
};
const UNDO =
  'swapoff /dev/vda /dev/zram0 2>/dev/null; echo 60 >/proc/sys/vm/swappiness; echo n >/sys/module/zswap/parameters/enabled; echo y >/sys/kernel/mm/lru_gen/enabled; echo 0 >/sys/kernel/mm/lru_gen/min_ttl_ms';
/** file-thrash would otherwise keep its load out of swap. */
const FREEZES = {
  'file-thrash': '-hold 10 -allocInterval 0.1 -loadSwapMax 256',
  'swap-thrash': '-hold 10 -allocInterval 0.1',
  runaway: '',
};

/** About ten minutes for each scenario. FREEZES=runaway picks some. */
export async function benchRemedies(): Promise<void> {
  const variants = Object.entries(REMEDIES).map(([name, command]) => `-variant '${name}=${command}'`);
  for (const [scenario, flags] of Object.entries(FREEZES)) {
    if (!(process.env.FREEZES ?? scenario).includes(scenario)) continue;
    const experiment = `memory-pressure experiment -fuse 30 -scenario ${scenario} ${flags} -repeat 3 -yes -out out/kept ${variants.join(' ')} -cleanup '${UNDO}'`;
    const guest = await runGuest(
      { kernel: '6.12-generic', swapMib: 256, zram: true, hasSlowDisk: true, limitSeconds: 2400 },
      `mkswap /dev/vda >/dev/null; ${UNDO}; keep text ${experiment}; keep result ${experiment} -format jsonl`,
    );
    console.log(`${scenario}\n${guest.text('text.out')}`);
    for (const { variant, differs } of guest.rows('result') as unknown as VariantResult[])
      report(`  ${variant} differs in`, differs.join(', '));
    guest.remove();
  }
}
