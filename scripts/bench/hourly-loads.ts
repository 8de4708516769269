// Loads for a watch to record, one after another. Each begins with a change of the clock, whose hour tells it from the others.
import { PROGRAMS } from '../perl-programs.js';

export interface HourlyLoad {
  /** Also the name of its cgroup, which lies in $top. */
  readonly name: string;
  readonly command: string;
  readonly limitSeconds: number;
}

export const LOAD_PROGRAMS = {
  ...PROGRAMS,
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

export const fileThrashLeaving = (mib: number): string =>
  `perl lockhog hog ${mib} 0 | { read full; for job in 1 2 3 4; do perl reader reader pages & done; wait; }`;

/** Run it before the watch starts. */
export const LOAD_SETUP =
  'export top=/sys/fs/cgroup; ulimit -n 10000; cp /usr/bin/node pages; cat /usr/bin/node >>pages; sync';

export const scriptOfLoads = (loads: readonly HourlyLoad[]): string => `
act() {
  date -s "2030-01-01 0$1:00" >/dev/null; sleep 8; mkdir $top/$2; perl ender $top/$2/cgroup.kill $3 & ender=$!
  sh -c "echo 0 >$top/$2/cgroup.procs; echo 1000 >/proc/self/oom_score_adj; $4" >/dev/null 2>&1
  echo 1 >$top/$2/cgroup.kill; rm -f /dev/shm/fill; kill $ender 2>/dev/null; sleep 4
}
${loads.map(({ name, limitSeconds, command }, hour) => `act ${hour} ${name} ${limitSeconds} '${command}'`).join('\n')}`;

/** Whether an ISO time in UTC falls in the load with this index. */
export const isInLoad = (time: string | null | undefined, index: number): boolean =>
  time?.startsWith(`2030-01-01T0${index}`) ?? false;

/** ACTS=files,swap chooses among the loads. */
export const isChosen = ({ name }: HourlyLoad): boolean => process.env.ACTS?.split(',').includes(name) ?? true;
