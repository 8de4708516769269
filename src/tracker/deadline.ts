import { formatSeconds } from '../core/units.js';
import type { Ending } from './ending.js';
import type { RunPlan } from './plan.js';
import { durationMs, holdMs } from './run-flags.js';
import type { SamplingLoop } from './sampling-loop.js';

/** Ends a run at -duration, with the last step of -stall, or -hold after its limit, whichever comes first. */
export class Deadline {
  ending: Ending;
  readonly #durationMs: number;

  constructor(
    private readonly plan: RunPlan,
    private readonly loop: SamplingLoop,
  ) {
    const cut = plan.load.command ? ', which cut the command short' : '';
    const stairsMs = plan.stall ? plan.stall.levelsPercent.length * plan.stall.stepMs : Infinity;
    const askedMs = plan.settings.get(durationMs) ?? Infinity;
    const what = stairsMs < askedMs ? 'its last step' : 'its -duration';
    this.ending = { reason: 'duration', text: `${what} was over${cut}`, exitStatus: 0 };
    this.#durationMs = Math.min(askedMs, stairsMs);
    loop.endAt(this.#durationMs);
  }

  onLimit(): void {
    const { settings, load } = this.plan;
    // Bursts repeat, so a -duration says how long they should go on.
    if (load.allocator?.kind === 'burst' && settings.isGiven(durationMs) && !settings.isGiven(holdMs)) return;
    const heldMs = settings.get(holdMs);
    const endMs = this.loop.nowMs + heldMs;
    if (endMs >= this.#durationMs) return;
    this.ending = {
      reason: 'limit',
      text: `the limit was reached${heldMs > 0 ? `, and -hold ran for ${formatSeconds(heldMs)}` : ''}`,
      exitStatus: 0,
    };
    this.loop.endAt(endMs);
  }
}
