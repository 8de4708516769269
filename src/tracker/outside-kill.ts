// No signal tells its victim's parent who sent it, so a daemon's kill is recognised by its journal line or its mark on the cgroup.

import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../core/errors.js';
import type { OutsideKill } from '../core/trace.js';
import { callLibcWide } from '../kernel/calls/libc.js';
import { runningOomDaemons } from '../kernel/proc/oom-daemons.js';
import type { Ending } from './ending.js';
import { killsInJournal } from './logged-kills.js';

/** A daemon's line takes a moment to reach the journal. */
const JOURNAL_PAUSES_MS = [0, 500];
const JOURNAL_REACH_MS = 60_000;

/** systemd-oomd marks a cgroup just before it kills there. */
function isMarkedByOomd(cgroupPath: string): boolean {
  return attempt(() => callLibcWide('getxattr', cgroupPath, 'user.oomd_ooms', 0, 0)) !== undefined;
}

async function findKillers(signal: string, loadPid: number, cgroupPath: string | undefined): Promise<OutsideKill> {
  if (cgroupPath && isMarkedByOomd(cgroupPath)) return { signal, daemons: ['systemd-oomd'], isConfirmed: true };
  const suspects = (await runningOomDaemons()).filter(({ name }) => signal === 'SIGKILL' || !name.endsWith('oomd'));
  for (const pauseMs of suspects.length > 0 ? JOURNAL_PAUSES_MS : []) {
    await sleep(pauseMs);
    const kills = await killsInJournal(Date.now() - JOURNAL_REACH_MS, suspects);
    const killer = kills.find(({ by, victim }) => victim.pid === loadPid && suspects.some(({ name }) => name === by));
    if (killer) return { signal, daemons: [killer.by], isConfirmed: true };
  }
  return { signal, daemons: [...new Set(suspects.map(({ name }) => name))], isConfirmed: false };
}

/** Adds who sent the signal that the load died of, as well as that can be known. */
export async function withKiller(
  ending: Ending,
  loadPid: number | undefined,
  cgroupPath: string | undefined,
): Promise<Ending> {
  if (!ending.outsideKill || ending.outsideKill.isConfirmed || loadPid === undefined) return ending;
  const outsideKill = await findKillers(ending.outsideKill.signal, loadPid, cgroupPath);
  const names = outsideKill.daemons.join(' or ');
  if (names === '' && ending.reason !== 'killed') return ending;
  let finding = 'No OOM daemon can be seen from here';
  if (outsideKill.isConfirmed) finding = `${names} did that, by its own record`;
  else if (names !== '') finding = `That may have been ${names}, which is running`;
  return { ...ending, outsideKill, text: `${ending.text}. ${finding}` };
}
