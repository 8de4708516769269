// Follows a victim from SIGTERM, through SIGKILL if needed, until its memory is free.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../core/units.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import type { ProcessHandle } from '../../kernel/calls/pidfd.js';

/** For a program to save its work. Everyone else is frozen meanwhile. */
const GRACE_MS = 2000;
const STUCK_MS = 5000;
const LOOK_MS = { soon: 20, stuck: 1000 };

async function exitsWithin(handle: ProcessHandle, patienceMs: number, lookMs: number): Promise<boolean> {
  for (const endMs = monotonicMs() + patienceMs; !handle.hasExited; await sleep(lookMs))
    if (monotonicMs() >= endMs) return false;
  return true;
}

/** SIGTERM has been sent. Resolves when the victim's memory is back, which for a stuck one may be never. */
export async function seeThrough(handle: ProcessHandle, tell: (text: string) => void): Promise<void> {
  if (await exitsWithin(handle, GRACE_MS, LOOK_MS.soon)) return;
  handle.send('SIGKILL');
  tell(`did not end within ${formatDuration(GRACE_MS)} of SIGTERM, and gets SIGKILL`);
  const isReleased = handle.releaseMemory();
  if (await exitsWithin(handle, STUCK_MS, LOOK_MS.soon)) return;
  if (isReleased || handle.releaseMemory()) return tell('is stuck in the kernel, and its memory was released');
  tell('is stuck in the kernel with its memory. Nothing else is killed until it has ended');
  await exitsWithin(handle, Infinity, LOOK_MS.stuck);
}
