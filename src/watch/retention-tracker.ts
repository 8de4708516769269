import { FreezeTracker } from '../core/freeze.js';
import type { Sample } from '../core/sample.js';
import { KILL_EVENT } from '../recording/format.js';

/** Below the 40 % that `explain` tells of, since the kernel's average lags. */
const NOTABLE_STALL_PERCENT = 25;
/** A counted kill that no cgroup has owned up to by then is taken for the machine's. */
const CLAIM_MS = 5000;

/** When there last was something to keep. Pure. */
export class RetentionTracker {
  /** Any kill, a freeze, or heavy stall. */
  lastMs = -Infinity;
  /** A freeze, or a kill that was not a container's own. */
  lastHarmMs = -Infinity;
  readonly #freezes = new FreezeTracker();
  #kills = Infinity;
  #unclaimedKillMs: number | undefined;

  observe({ timeMs, readings, events }: Sample): void {
    const { 'canary.delayMs': delayMs, oom_kill: kills = this.#kills } = readings;
    if (delayMs !== undefined) this.#freezes.add(timeMs, delayMs, readings['canary.waitedMs']);
    const { stretch } = this.#freezes;
    if (stretch?.isFreeze) this.lastHarmMs = Math.max(this.lastHarmMs, stretch.endMs);
    if (kills > this.#kills) this.#unclaimedKillMs ??= timeMs;
    for (const { name } of events) {
      if (name === `${KILL_EVENT}cgroup`) this.#unclaimedKillMs = undefined;
      else if (name.startsWith(KILL_EVENT)) this.lastHarmMs = timeMs;
    }
    if (timeMs - (this.#unclaimedKillMs ?? timeMs) > CLAIM_MS) {
      this.lastHarmMs = Math.max(this.lastHarmMs, this.#unclaimedKillMs ?? 0);
      this.#unclaimedKillMs = undefined;
    }
    const isNotable = kills > this.#kills || (readings['psi.some.avg10'] ?? 0) >= NOTABLE_STALL_PERCENT;
    this.lastMs = isNotable ? timeMs : Math.max(this.lastMs, this.lastHarmMs);
    this.#kills = kills;
  }
}
