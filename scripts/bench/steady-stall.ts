import { runGuest } from '../guest.js';
import { report } from './harness.js';

/**
 * Starts a stall of about 40 %, with its process id in $load. Far above memory.high a process only sleeps, which is
 * all stall, and one is started and killed twice a second.
 */
export const STEADY_STALL = `
tight=/sys/fs/cgroup/tight; mkdir $tight; echo 1M >$tight/memory.high; echo 0 >$tight/memory.swap.max
(while :; do
  sh -c "echo \\$\\$ >$tight/cgroup.procs; exec dd if=/dev/zero of=/dev/null bs=8M" & sleep 0.28; kill -9 $!; sleep 0.22
done 2>/dev/null) & load=$!
`;

/** Twenty windows of an unprivileged trigger, while the pressure file is sampled every 100 ms. */
export function twentyWindows(name: string): string {
  const flags = `-blockSize 0 -duration 40.1 -format jsonl -psiTrigger "t=some 100000 2000000" -record out/${name}.jsonl`;
  return `keep ${name} su user -c 'memory-pressure ${flags}'`;
}

export async function benchSteadyStall(): Promise<void> {
  const names = ['first', 'second', 'third'];
  const guest = await runGuest({ kernel: '6.12', memoryMib: 512 }, STEADY_STALL + names.map(twentyWindows).join('\n'));
  for (const name of names) {
    const { trig_t: events = null, psi_some: stallPercent } = guest.rows(name).at(-1) ?? {};
    report(`Unprivileged events in 20 windows, ${name}`, `${events}, at ${stallPercent} % stall`, {
      text: 'at least 14',
      holds: (events ?? 0) >= 14,
    });
  }
  guest.remove();
}
