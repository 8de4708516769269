import { Children } from '../allocator/children.js';
import type { Unavailable } from '../core/errors.js';
import type { Containment } from '../kernel/cgroups/containment.js';
import { LimitGuard } from '../kernel/cgroups/limit-guard.js';
import { clearAbandonedCgroups } from '../kernel/cgroups/run-cgroups.js';
import { poolHasRoomForPoll } from '../kernel/events/event-poller.js';
import { describeMachine } from '../kernel/proc/machine.js';
import { newRunId } from '../kernel/proc/run-processes.js';
import { protectSelf } from '../kernel/protection/protection.js';
import { leaveRealTime } from '../kernel/protection/real-time.js';
import type { Ending } from './ending.js';
import { openLoadCgroup } from './load-cgroup.js';
import { LoadWatch } from './load-watch.js';
import { OomWitness } from './oom-witness.js';
import type { RunPlan } from './plan.js';
import { rehearse } from './rehearsal.js';
import { durationMs } from './run-flags.js';
import type { RunHooks, RunResult } from './run-hooks.js';
import { Sampler } from './sampler.js';
import { observe, type Rig } from './sampling-phase.js';
import { fuseDoubt, oomDaemonNotes, protectionNote, warningsAtStart } from './start-notes.js';

/** One run: sets up the cgroup, the sources and the children, and takes them down again however it ends. */
export class Run {
  #ending: Ending | undefined;
  #onEnding: (ending: Ending) => void = () => {};
  readonly #ended = new Promise<Ending>((resolve) => {
    this.#onEnding = resolve;
  });
  #containment: Containment | undefined;
  #guard: LimitGuard | undefined;
  #watch: LoadWatch | undefined;
  #witness: OomWitness | undefined;
  #sampler: Sampler | undefined;
  #children: Children | undefined;
  #isRealTime = false;

  constructor(
    private readonly plan: RunPlan,
    private readonly hooks: RunHooks,
  ) {}

  get allocatedBytes(): number | undefined {
    return this.#children?.allocatedBytes;
  }

  /** The first ending wins. */
  end(ending: Ending): void {
    this.#ending ??= ending;
    this.#onEnding(ending);
  }

  async execute(): Promise<RunResult> {
    let result: RunResult | undefined;
    try {
      result = await observe(this.plan, this.hooks, await this.#setUp());
      return result;
    } finally {
      this.#watch?.stop();
      this.#guard?.stop();
      this.#witness?.close();
      if (this.#isRealTime) leaveRealTime();
      const children = this.#children;
      this.#children = undefined;
      await children?.end();
      await this.#sampler?.close();
      await this.#containment?.remove(this.hooks.note);
      await this.hooks.sink?.close(result);
    }
  }

  async #setUp(): Promise<Rig> {
    const { plan, hooks } = this;
    const { note } = hooks;
    for (const path of await clearAbandonedCgroups()) note(`removed ${path}, which a killed run had left`);
    for (const text of await oomDaemonNotes(plan)) note(text);
    const runId = newRunId();
    // Held back, so that a refused trigger or file is the only line.
    const cgroupNotes: string[] = [];
    const containment = await openLoadCgroup(plan, runId, (text) => cgroupNotes.push(text));
    this.#containment = containment;
    if (containment?.limitFiles.length) this.#guard = new LimitGuard(containment.cgroup.path, containment.limitFiles);
    // A cgroup that only keeps the kill away is not what the run is about.
    const cgroup = plan.limits ? containment?.cgroup : plan.watched;

    const sampler = new Sampler({
      ...plan.roots,
      settings: plan.settings,
      cgroup,
      containerPath: containment?.cgroup.path,
      note,
      loadPid: () => this.#children?.load?.pid,
    });
    this.#sampler = sampler;
    await sampler.open([...plan.observers.flatMap(({ sources }) => sources ?? []), ...(hooks.sink?.sources ?? [])]);
    await sampler.poller.start(hooks.sharesThread || !poolHasRoomForPoll() ? 'worker' : 'pool');
    const machine = describeMachine(plan.roots);
    hooks.sink?.open({ plan, machine, cgroup, armedTriggers: sampler.armedTriggers });
    for (const warning of [...cgroupNotes, ...warningsAtStart(plan, machine)]) note(warning);

    const witness = new OomWitness(containment?.loadCgroup);
    this.#witness = witness;
    const children = new Children(plan.load, plan.canary, runId.text, containment, note);
    this.#children = children;
    await sampler.open([{ gives: 'alloctd and canary_ms', open: () => children }]);
    this.#watch = new LoadWatch(plan, children, witness, (ending) => this.end(ending), note);
    await Promise.race([children.admit(), this.#ended]);
    if (!this.#ending) this.#watch.start(this.#guard);
    // Only now, with every child started, is there nobody left to inherit the protection.
    let refused: Map<string, Unavailable> | undefined;
    if (hooks.protectsProcess && !this.#ending) {
      this.#isRealTime = !hooks.sharesThread;
      refused = await protectSelf(
        hooks.sharesThread
          ? undefined
          : { perform: () => rehearse(plan, sampler), lockInChild: machine.swapKb ? children.codeLocker : undefined },
      );
      if (refused.size > 0) note(protectionNote(refused));
    }
    const doubt = fuseDoubt(plan, refused);
    if (doubt && !this.#ending) note(doubt);
    await this.#prepare(children);
    return {
      sampler,
      children,
      witness,
      loadCgroup: containment?.loadCgroup,
      hasEnded: this.#ending !== undefined,
      ended: this.#ended,
      end: (ending) => this.end(ending),
    };
  }

  /** The initial size is not part of the test, but a throttled one might never finish, so -duration bounds it too. */
  async #prepare(children: Children): Promise<void> {
    const limitMs = Math.min(2 ** 31 - 1, Math.max(10_000, this.plan.settings.get(durationMs) ?? Infinity));
    const timer = setTimeout(
      () => this.end({ reason: 'duration', text: '-duration passed before -initialSize was reached', exitStatus: 0 }),
      limitMs,
    );
    await Promise.race([children.prepare(() => this.#ending !== undefined), this.#ended]);
    clearTimeout(timer);
  }
}
