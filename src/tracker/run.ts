import { Children } from '../allocator/children.js';
import type { Column, Row, Sample } from '../core/sample.js';
import type { Machine } from '../core/trace.js';
import type { Cgroup } from '../kernel/cgroup.js';
import { Containment } from '../kernel/containment.js';
import { describeMachine } from '../kernel/machine.js';
import { protectSelf } from '../kernel/protection.js';
import { clearAbandonedCgroups } from '../kernel/run-cgroups.js';
import type { KernelSource } from '../observers/built-in.js';
import { Deadline } from './deadline.js';
import { type Ending, endingOfLoad, OomWitness } from './ending.js';
import { durationMs, printIntervalMs, sampleIntervalMs } from './options.js';
import type { RunPlan } from './plan.js';
import { RowMaker } from './row-maker.js';
import { Sampler } from './sampler.js';
import { SamplingLoop } from './sampling-loop.js';
import { containmentNote, protectionNote, sourceNotes, warningsAtStart } from './start-notes.js';
import { Summary } from './summary.js';

/** What was found out while the run was set up. */
export interface RunSetup {
  readonly plan: RunPlan;
  readonly machine: Machine;
  readonly cgroup?: Cgroup;
  readonly armedTriggers: Readonly<Record<string, string>>;
}

/** Takes every raw sample, as a recording does. */
export interface SampleSink {
  /** Read in addition to the observers' own. */
  readonly sources: readonly KernelSource[];
  /** Called before anything is allocated. */
  open(setup: RunSetup): void;
  add(sample: Sample): void;
  close(ending: Ending | undefined, peakBytes: number | undefined): Promise<void>;
}

export interface RunHooks {
  note(text: string): void;
  /** `columns` is the same for every row. */
  onRow(row: Row, columns: readonly Column[], isLast: boolean): void;
  readonly sink?: SampleSink;
  /** Whether to lock, prioritise and shield this process. That lasts for its whole life. */
  readonly protectsProcess: boolean;
  /** Whether code that is not ours runs on the main thread, and may keep it busy. */
  readonly sharesThread: boolean;
}

export interface RunResult extends Ending {
  readonly peakBytes?: number;
  readonly summary: readonly string[];
}

/** One run: sets up the cgroup, the sources and the children, samples until it ends, and takes everything down. */
export class Run {
  #ending: Ending | undefined;
  #onEnding: (ending: Ending) => void = () => {};
  readonly #ended = new Promise<Ending>((resolve) => {
    this.#onEnding = resolve;
  });
  #containment: Containment | undefined;
  #sampler: Sampler | undefined;
  #children: Children | undefined;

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
      result = await this.#observe(...(await this.#setUp()));
      return result;
    } finally {
      const children = this.#children;
      this.#children = undefined;
      await children?.end();
      await this.#sampler?.close();
      await this.#containment?.remove(this.hooks.note);
      await this.hooks.sink?.close(result, result?.peakBytes);
    }
  }

  async #setUp(): Promise<[Sampler, Children, OomWitness]> {
    const { plan, hooks } = this;
    const { note } = hooks;
    for (const path of await clearAbandonedCgroups()) note(`removed ${path}, which a killed run had left`);
    if (plan.limits) this.#containment = Containment.create(plan.limits, note);
    const containment = this.#containment;
    const cgroup = containment?.cgroup ?? plan.watched;

    const sampler = new Sampler({
      ...plan.roots,
      settings: plan.settings,
      cgroup,
      note,
      loadPid: () => this.#children?.load?.pid,
    });
    this.#sampler = sampler;
    await sampler.open([...plan.observers.flatMap(({ sources }) => sources ?? []), ...(hooks.sink?.sources ?? [])]);
    await sampler.poller.start(hooks.sharesThread ? 'worker' : 'pool');
    const machine = describeMachine(plan.roots);
    hooks.sink?.open({ plan, machine, cgroup, armedTriggers: sampler.armedTriggers });
    if (containment) note(containmentNote(containment.cgroup.path, containment.limits));
    for (const warning of warningsAtStart(plan, machine)) note(warning);

    const witness = new OomWitness(containment?.cgroup);
    const children = new Children(plan.load, plan.hasCanary, containment);
    this.#children = children;
    await sampler.open([{ gives: 'alloctd and canary_ms', open: () => children }]);
    this.#watchExits(children, witness);
    await Promise.race([children.admit(), this.#ended]);
    // Only now, with every child started, is there nobody left to inherit the protection.
    const refused = hooks.protectsProcess && !this.#ending ? protectSelf() : undefined;
    if (refused?.size) note(protectionNote(refused));
    await this.#prepare(children);
    return [sampler, children, witness];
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

  #watchExits({ load, canary }: Children, witness: OomWitness): void {
    load?.exited.then(
      (exit) => this.#ending ?? this.end(endingOfLoad(exit, this.plan.load.command !== undefined, witness)),
    );
    canary?.exited.then(({ signal, code }) => {
      if (!this.#ending && this.#children)
        this.hooks.note(`the canary is gone (${signal ?? `status ${code}`}), so canary_ms has no value from here on`);
    });
  }

  async #observe(sampler: Sampler, children: Children, witness: OomWitness): Promise<RunResult> {
    const { plan, hooks } = this;
    const { settings } = plan;
    const rows = new RowMaker(plan.observers, settings, settings.get(printIntervalMs), hooks.note);
    const summary = new Summary();
    let columns: Column[] | undefined;
    let isBlockAsked = false;

    const onSample = (sample: Sample, isLast: boolean): void => {
      hooks.sink?.add(sample);
      summary.addSample(sample);
      if (children.load && !isLast) witness.keepUp(sample);
      const row = rows.accept(sample, isLast);
      if (isBlockAsked && !isLast && !rows.deniesAllocation()) {
        isBlockAsked = false;
        children.load?.grant();
      }
      if (!row) return;
      if (!columns) {
        columns = rows.columns;
        summary.setColumns(columns);
        if (plan.limits || plan.watched) for (const text of sourceNotes(plan, sampler, rows)) hooks.note(text);
      }
      summary.addRow(row);
      hooks.onRow(row, columns, isLast);
    };

    const needsGrid =
      hooks.sink ||
      settings.isGiven(sampleIntervalMs) ||
      plan.observers.some(({ needsEverySample }) => needsEverySample);
    const loop = new SamplingLoop(sampler, rows, needsGrid ? settings.get(sampleIntervalMs) : Infinity, {
      onSample,
      onDeadline: () => this.end(deadline.ending),
    });
    const deadline = new Deadline(plan, loop);
    sampler.onEvent = () => loop.sampleSoon();
    if (children.load) {
      children.load.onMessage = ({ type }) => {
        if (type === 'limit') deadline.onLimit();
        if (type !== 'ask') return;
        isBlockAsked = true;
        loop.sampleSoon();
      };
    }

    loop.start();
    if (!this.#ending) children.start();
    const ending = await this.#ended;
    loop.stop();
    await sampler.poller.drain();
    loop.takeLast();
    const { peakBytes } = children;
    return { ...ending, peakBytes, summary: [...summary.lines(ending, peakBytes), ...rows.summary()] };
  }
}
