// Holds -stall against an independent reader, and measures what it costs.
import { type GuestSpec, runGuest } from '../guest.js';
import { BUSY_ON_EACH_CPU, STAIRCASE_FILES, type StaircaseRun, staircaseCommand, windowsOf } from '../staircases.js';
import { report } from './harness.js';

const LEVELS = [5, 15, 30, 60, 90];
const SWAPS = { 'no swap': {}, 'disk swap': { swapMib: 512 }, zram: { swapMib: 512, zram: true } };
const WITH_PERL = { programs: ['/usr/bin/perl'], files: STAIRCASE_FILES };
const TOLERANCE_POINTS = 3;

/** Gives the user a cgroup, as systemd does. */
const asUser = (command: string): string => `mkdir /sys/fs/cgroup/user /sys/fs/cgroup/user/shell
echo +memory >/sys/fs/cgroup/user/cgroup.subtree_control; chown -R user /sys/fs/cgroup/user
cat >user.sh <<'END'
. ./prelude.sh
${command}
END
sh -c 'echo $$ >/sys/fs/cgroup/user/shell/cgroup.procs; exec su user -c "sh user.sh"'`;

async function reportLevels(label: string, spec: GuestSpec, runs: readonly StaircaseRun[]): Promise<void> {
  const lines = runs.map((run) => (run.name === 'user' ? asUser(staircaseCommand(run)) : staircaseCommand(run)));
  const guest = await runGuest({ ...spec, ...WITH_PERL }, lines.join('\n'));
  for (const run of runs) {
    const worst = (await windowsOf(guest, run)).map((windows, step) =>
      Math.max(...windows.map((percent) => Math.abs(percent - (run.levels[step] as number)))),
    );
    report(`${label}, ${run.name}: worst 2 s`, worst.map((points) => points.toFixed(1)).join(', '), {
      text: `within ${TOLERANCE_POINTS} points of ${run.levels.join(', ')}`,
      holds: worst.every((points) => points >= 0 && points <= TOLERANCE_POINTS),
    });
  }
  guest.remove();
}

export async function benchStallLevels(): Promise<void> {
  const stairs = { levels: LEVELS, stepSeconds: 7 };
  const plain = ['root', 'user'].map((name) => ({ name, ...stairs }));
  const more = [
    { name: 'busy', ...stairs, beside: BUSY_ON_EACH_CPU },
    { name: 'machine', ...stairs, flags: '-stallOf machine' },
  ];
  for (const kernel of ['6.1', '6.12'] as const)
    for (const [swap, spec] of Object.entries(SWAPS))
      await reportLevels(`${kernel}, ${swap}`, { kernel, ...spec }, swap === 'no swap' ? [...plain, ...more] : plain);
}

const COST_SECONDS = 20;

/** The whole guest's CPU time and memory, so that the kernel's own work counts. */
export async function benchStallCost(): Promise<void> {
  const runs = { passive: '-blockSize 0', '5': '-stall 5', '30': '-stall 30', '90': '-stall 90' };
  const script = Object.entries(runs).map(
    ([name, flags]) => `begin ${name} memory-pressure ${flags}; await test -s out/${name}.out; sleep 5
      used >out/${name}.used; sleep ${COST_SECONDS}; used >>out/${name}.used; kill $pid; wait $pid`,
  );
  const used = `used() { echo $(awk '/^usage_usec/ { print $2 }' /sys/fs/cgroup/cpu.stat) $(awk '/^MemAvailable/ { print $2 }' /proc/meminfo); }`;
  for (const kernel of ['6.1', '6.12'] as const) {
    const guest = await runGuest({ kernel }, [used, ...script].join('\n'));
    const costOf = (name: string): { percent: number; mib: number } => {
      const [fromUs = 0, , toUs = 0, availableKb = 0] = guest.text(`${name}.used`).split(/\s+/).map(Number);
      return { percent: (toUs - fromUs) / COST_SECONDS / 1e4, mib: -availableKb / 1024 };
    };
    const passive = costOf('passive');
    for (const level of Object.keys(runs).filter((name) => name !== 'passive')) {
      const [percent, mib] = [costOf(level).percent - passive.percent, costOf(level).mib - passive.mib];
      report(
        `${kernel}, ${level} %: beyond a passive run`,
        `${percent.toFixed(1)} % of a core beyond ${passive.percent.toFixed(1)}, and ${mib.toFixed(0)} MiB`,
        { text: 'at most 5 % and 128 MiB', holds: percent <= 5 && mib <= 128 },
      );
    }
    guest.remove();
  }
}
