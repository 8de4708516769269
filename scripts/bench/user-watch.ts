// How much of a freeze the watch of an ordinary user fails to record.
import { gapsOf } from '../../src/analysis/incidents/gaps.js';
import { lengthOf } from '../../src/analysis/incidents/spans.js';
import { DEFAULT_JUDGING, frozenSecondsOf, truthOf } from '../../src/analysis/incidents/truth.js';
import { sum } from '../../src/core/numbers.js';
import { loadWatchFolder } from '../../src/recording/read/watch-runs.js';
import { type GuestSpec, runGuest } from '../guest.js';
import { PROGRAMS } from '../perl-programs.js';
import { MORE_PROGRAMS } from './explain.js';
import { report } from './harness.js';

const FREEZE_SECONDS = 45;
const MOST_LOST_SECONDS = 5;
const thrashLeaving = (mib: number): string =>
  `perl lockhog hog ${mib} 0 | { read full; for job in 1 2 3 4; do perl reader reader pages & done; wait; }`;
const LOADS = {
  'file thrash': thrashLeaving(70),
  'file thrash with almost no room': thrashLeaving(8),
  'a leak to the kill': 'perl hog leak 120 4',
  'kernel memory': 'perl piper',
};

/** Each load begins with a change of the clock, and so is a run of its own. */
const SCRIPT = `
cp /usr/bin/node pages; cat /usr/bin/node >>pages; sync; ulimit -n 10000; loginctl enable-linger user
su -l user -c 'mkdir -p .config/systemd/user; memory-pressure watch -out mine -printUnit user >.config/systemd/user/mine.service
  systemctl --user enable -q --now mine; until ls mine/*.gz; do sleep 0.5; done' >/dev/null 2>&1
act() {
  date -s "2030-01-01 0$1:00" >/dev/null; sleep 5; group=/sys/fs/cgroup/load$1; mkdir $group
  perl ender $group/cgroup.kill ${FREEZE_SECONDS} & ender=$!
  sh -c "echo 0 >$group/cgroup.procs; echo 1000 >/proc/self/oom_score_adj; $2" >/dev/null 2>&1
  echo 1 >$group/cgroup.kill; kill $ender 2>/dev/null; sleep 3
}
${Object.values(LOADS)
  .map((load, hour) => `act ${hour} '${load}'`)
  .join('\n')}
su -l user -c 'systemctl --user stop mine'; cp -a /home/user/mine out/watch`;

/** The watch runs from the user unit that it prints. KERNEL and SWAP_MIB choose the guest. */
export async function benchUserWatch(): Promise<void> {
  const kernel = (process.env.KERNEL ?? '6.12') as GuestSpec['kernel'];
  const machine = { kernel, memoryMib: 640, swapMib: Number(process.env.SWAP_MIB ?? 0), hasSlowDisk: true };
  const guest = await runGuest({ ...machine, cgroup: 'systemd', files: { ...PROGRAMS, ...MORE_PROGRAMS } }, SCRIPT);
  const traces = await loadWatchFolder(guest.path('watch'), console.error, {});
  for (const [hour, name] of Object.keys(LOADS).entries()) {
    const own = traces.filter(({ start }) =>
      new Date(start?.wallMs ?? 0).toISOString().startsWith(`2030-01-01T0${hour}`),
    );
    const lostSeconds = sum(own.map((trace) => lengthOf(gapsOf(trace)))) / 1000;
    const frozenSeconds = frozenSecondsOf(own.map((trace) => truthOf(trace, DEFAULT_JUDGING)));
    report(name, `${lostSeconds.toFixed(1)} s in gaps; frozen for ${frozenSeconds?.toFixed(1)} s`, {
      text: `under ${MOST_LOST_SECONDS} s of ${FREEZE_SECONDS}`,
      holds: own.length > 0 && lostSeconds < MOST_LOST_SECONDS,
    });
  }
  guest.remove();
}
