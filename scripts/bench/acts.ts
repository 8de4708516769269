// Loads that are not ours, in a user's session under systemd, beside a large and innocent program and the two witnesses.
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../../src/core/numbers.js';
import { GuestOutput, type GuestSpec, runGuest } from '../guest.js';
import { PROGRAMS } from '../perl-programs.js';
import { buildPrograms, COMPILER, MAPPED_MIB, witnessSpans, writeFile } from './witnesses.js';

export interface Act {
  readonly name: string;
  readonly isHarmful: boolean;
  readonly seconds: number;
  readonly command: string;
}

/** What is done under one killer. `start` and `stop` are lines of shell. */
export interface Turn {
  readonly arm: string;
  readonly start: string;
  readonly stop: string;
  readonly acts: readonly Act[];
}

export interface ActResult {
  readonly arm: string;
  readonly name: string;
  readonly isHarmful: boolean;
  /** By the witnesses, until their files were back. */
  readonly frozenMs: number;
  readonly wasKilled: boolean;
  /** The innocent program died, or a harmless load did. */
  readonly isWrongKill: boolean;
}

const INNOCENT_MIB = 300;
const LEAK_MIB_PER_SECOND = [24, 48, 200];
const filler = (steps: string): string => `perl filler load "${steps}"`;

/** Each pass leaks at another rate, and the third runs away. */
export function harmfulActs(pass: number): Act[] {
  const readers = 'read full; for job in 1 2 3 4; do perl reader reader stream & done; cat';
  const acts = [
    { name: 'leak', seconds: 40, command: filler(`leave(180); take(9999, ${LEAK_MIB_PER_SECOND[pass % 3]})`) },
    {
      name: 'file-thrash',
      seconds: 24,
      command: `${filler('leave(105); print qq(full\\n); leave(105), nap(0.2) while 1')} | { ${readers}; }`,
    },
  ];
  return acts.map((act) => ({ ...act, isHarmful: true }));
}

/** `spareMib` varies their sizes. */
export function harmlessActs(spareMib: number, hasSwap: boolean): Act[] {
  const beside = (leftMib: number, command: string): string =>
    `${filler(`leave(${leftMib + spareMib}); print qq(full\\n)`)} | { read full; ${command} & cat; }`;
  const commands = {
    'full-idle': filler(`leave(${150 + spareMib})`),
    bursts: filler(`leave(${280 + spareMib}); take(110), nap(1), splice(@held, -55), nap(1) while 1`),
    stream: filler(`leave(${200 + spareMib}); open FILE, q(stream); nap(0.03) while sysread FILE, \\$_, 1 << 20`),
    neighbour: beside(200, 'systemd-run -q --user --scope -u box -p MemoryMax=24M perl reader neighbour stream'),
    ...(hasSwap && { 'cold-swap': filler(`leave(${150 + spareMib}); take(110, 10)`) }),
  };
  return Object.entries(commands).map(([name, command]) => ({ name, command, isHarmful: false, seconds: 14 }));
}

// conductor CGROUP SECONDS: locked in memory, so that it ends a freeze on time. It prints whether the load had been killed.
const CONDUCTOR = `($cgroup, $seconds) = @ARGV; syscall(151, 1);
  sub now { open my $file, '/proc/uptime'; 0 + <$file> }
  $end = now() + $seconds; select undef, undef, undef, 0.1 until -e $cgroup or now() > $end;
  select undef, undef, undef, 0.2 while -e $cgroup and now() < $end;
  print -e $cgroup ? 0 : 1; open FILE, '>', "$cgroup/cgroup.kill" and syswrite FILE, '1'`;

// A step of the clock makes each act a run of its own in a watch's folder.
const SET_UP = `
as_user() { XDG_RUNTIME_DIR=/run/user/1000 setpriv --reuid 1000 --regid 1000 --clear-groups "$@"; }
unit() { name=$1; shift; as_user systemd-run -q --user --collect --unit $name -p WorkingDirectory=/job "$@"; }
apps=/sys/fs/cgroup/user.slice/user-1000.slice/user@1000.service/app.slice
now() { read uptime rest </proc/uptime; echo $uptime; }
reset() {
  as_user systemctl --user stop innocent load box.scope 2>/dev/null; rm -f /dev/shm/ready
  unit innocent perl filler innocent 'take(${INNOCENT_MIB}); open FILE, q(>/dev/shm/ready)'; await test -e /dev/shm/ready
}
act() {
  date -s '+10 minutes' >/dev/null; start=$(now); unit load sh $4.sh; killed=$(perl conductor $apps/load.service $5)
  cat pages /usr/bin/cc1 >/dev/null; [ -e $apps/innocent.service ]; wrong=$?
  echo $1 $2 $3 $start $(now) $killed $wrong >>out/acts; reset
}
systemctl mask -q --now systemd-oomd.socket systemd-oomd; systemctl start user@1000
${writeFile('pages', MAPPED_MIB)}; ${writeFile('stream', 200)}; sync; cat pages /usr/bin/cc1 >/dev/null
mkfifo alive; witness pages ${MAPPED_MIB} ${COMPILER} <alive >/dev/shm/all.witness & exec 9>alive
reset`;

/** With GUEST_KEEP set, a guest that has been run under this name is not run again. */
export async function perform(name: string, spec: Partial<GuestSpec>, turns: readonly Turn[]): Promise<GuestOutput> {
  const kept = process.env.GUEST_KEEP && join(process.env.GUEST_KEEP, name);
  if (kept && existsSync(kept)) return new GuestOutput(kept);
  const files: Record<string, string> = { ...PROGRAMS, conductor: CONDUCTOR, ...spec.files };
  const lines = turns.flatMap(({ arm, start, stop, acts }, turn) => [
    start,
    ...acts.map((act, index) => {
      files[`act-${turn}-${index}.sh`] = act.command;
      return `act ${arm} ${act.name} ${Number(act.isHarmful)} act-${turn}-${index} ${act.seconds}`;
    }),
    stop,
  ]);
  const guest = await runGuest(
    {
      ...{ kernel: '6.12', cgroup: 'systemd', memoryMib: 960, hasSlowDisk: true, limitSeconds: 3000 },
      ...{ ...spec, programs: buildPrograms(), files },
    },
    [SET_UP, ...lines, 'cp /dev/shm/all.witness out; journalctl -q -o short-monotonic >out/journal'].join('\n'),
  );
  if (!kept) return guest;
  renameSync(guest.path('..'), kept);
  return new GuestOutput(kept);
}

export function resultsOf(guest: GuestOutput): ActResult[] {
  const spans = witnessSpans(guest, 'all', 'frozen');
  return guest
    .text('acts')
    .trim()
    .split('\n')
    .map((line) => {
      const [arm = '', name = '', ...numbers] = line.split(' ');
      const [isHarmful, start = 0, end = 0, wasKilled, lostInnocent] = numbers.map(Number);
      const within = spans.map(({ startMs, endMs }) => Math.min(endMs, 1000 * end) - Math.max(startMs, 1000 * start));
      return {
        ...{ arm, name, isHarmful: Boolean(isHarmful), wasKilled: Boolean(wasKilled) },
        frozenMs: sum(within.filter((ms) => ms > 0)),
        isWrongKill: Boolean(lostInnocent || (wasKilled && !isHarmful)),
      };
    });
}
