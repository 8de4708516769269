// All that can end a run by way of its children: their exits, a lost limit, and the fuse.
import type { Children } from '../allocator/children.js';
import { formatSeconds } from '../core/units.js';
import type { LimitGuard } from '../kernel/cgroups/limit-guard.js';
import { isDying } from '../kernel/proc/processes.js';
import { fuseMs } from '../observers/methods/canary.js';
import { type Ending, endingOfLoad } from './ending.js';
import { Fuse } from './fuse.js';
import type { OomWitness } from './oom-witness.js';
import type { RunPlan } from './plan.js';

export class LoadWatch {
  #fuse: Fuse | undefined;
  #isOver = false;

  constructor(
    private readonly plan: RunPlan,
    private readonly children: Children,
    witness: OomWitness,
    private readonly end: (ending: Ending) => void,
    note: (text: string) => void,
  ) {
    const { load, canary } = children;
    load?.exited.then((exit) => this.#isOver || end(endingOfLoad(exit, plan.load.command !== undefined, witness)));
    canary?.exited.then(({ signal, code }) => {
      if (this.#isOver) return;
      const gone = `the canary is gone (${signal ?? `status ${code}`})`;
      this.#fuse?.stop();
      note(`${gone}, so canary_ms has no value from here on`);
      if (this.#fuse && !isDying(load?.pid ?? 0))
        this.#fail(`${gone}, and the fuse cannot work without it. Give it more room`);
    });
  }

  /** Call it once the children are in their cgroup. */
  start(guard: LimitGuard | undefined): void {
    const { load, canary } = this.children;
    const onBreach = (what: string): void => this.#fail(`${what}. Keep other programs from changing its cgroup`);
    if (load?.pid) guard?.start(load.pid, this.plan.load.command !== undefined, onBreach);
    const timeMs = this.plan.settings.get(fuseMs);
    if (timeMs === undefined || !canary) return;
    this.#fuse = new Fuse(timeMs, canary.status, (frozenMs) =>
      this.#kill({
        reason: 'fuse',
        text: `the fuse killed the load, after a freeze of ${formatSeconds(frozenMs)}`,
        exitStatus: 0,
      }),
    );
  }

  stop(): void {
    this.#isOver = true;
    this.#fuse?.stop();
  }

  #fail(cause: string): void {
    this.#kill({ reason: 'failed', text: `the load was killed, because ${cause}`, exitStatus: 1 });
  }

  #kill(ending: Ending): void {
    this.children.killLoad();
    this.end(ending);
  }
}
