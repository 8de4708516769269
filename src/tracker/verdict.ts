// Several things can end a run at once, and the first to be noticed need not be the cause.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ChildHandle } from '../allocator/child-handle.js';
import { isDying } from '../kernel/proc/processes.js';
import { type Ending, endingOfLoad, isOurKill, withOtherKills } from './ending.js';
import { DYING_MS, type OomWitness } from './oom-witness.js';

/** Looks at the kill counter, whatever seemed to end the run. Call it before the load is ended. */
export async function settleEnding(
  first: Ending,
  load: ChildHandle | undefined,
  isCommand: boolean,
  witness: OomWitness,
): Promise<Ending> {
  if (!load) return first;
  // These kill the load themselves.
  if (
    first.reason !== 'failed' &&
    !isOurKill(first) &&
    witness.sawRecentKill() &&
    (load.hasExited || isDying(load.pid ?? 0))
  ) {
    const exit = await Promise.race([load.exited, sleep(DYING_MS, undefined, { ref: false })]);
    const ending = endingOfLoad(exit ?? { code: null, signal: 'SIGKILL' }, isCommand, witness);
    if (ending.reason === 'oom-kill') {
      const aside = first.interruption ? `. The monitor got ${first.interruption} with it` : '';
      return { ...ending, text: ending.text + aside };
    }
  }
  return withOtherKills(first, isCommand, witness);
}
