import { monotonicMs } from '../../kernel/calls/clock.js';
import { type Step, secondsOf } from '../calibrate/plan.js';
import type { Workspace } from '../calibrate/workspace.js';
import type { Executor, StepResult } from './step-runner.js';

export interface Progress {
  readonly step: Step;
  readonly number: number;
  readonly count: number;
  readonly isSettling: boolean;
  readonly stallPercent: number | undefined;
  readonly secondsLeft: number;
  /** From 0 to 1. */
  readonly share: number;
}

/** Something that the answer has to own up to. */
export type Mishap = { step: Step; result: StepResult } | { steps: Step[]; busy: string };

export interface SeriesHooks {
  onStart(progress: Progress): void;
  onEnd(step: Step, result: StepResult): void;
}

/** Makes the runs that are not finished yet. One that fails does not lose the rest. */
export class SeriesRunner {
  readonly mishaps: Mishap[] = [];
  #current: { step: Step; startedMs?: number; stallPercent?: number } | undefined;

  constructor(
    private readonly steps: readonly Step[],
    private readonly workspace: Workspace,
    private readonly executor: Executor,
    private readonly hooks: SeriesHooks,
  ) {}

  get progress(): Progress | undefined {
    if (!this.#current) return undefined;
    const { step, startedMs, stallPercent } = this.#current;
    const index = this.steps.indexOf(step);
    const later = this.steps.slice(index + 1).filter((each) => !this.workspace.isFinished(each));
    const spentSeconds = (monotonicMs() - (startedMs ?? Infinity)) / 1000;
    const secondsLeft = secondsOf(later) + Math.max(0, step.seconds - Math.max(0, spentSeconds));
    const share = 1 - secondsLeft / secondsOf(this.steps);
    return {
      step,
      number: index + 1,
      count: this.steps.length,
      isSettling: startedMs === undefined,
      stallPercent,
      secondsLeft,
      share,
    };
  }

  /** Gives the steps that have a recording. */
  async run(isCheck: boolean, moreWords: readonly string[], signal: AbortSignal): Promise<Step[]> {
    const steps = this.steps.filter((step) => step.isCheck === isCheck);
    const busySteps = new Map<string, Step[]>();
    for (const step of steps.filter((each) => !this.workspace.isFinished(each))) {
      const current: { step: Step; startedMs?: number; stallPercent?: number } = { step };
      this.#current = current;
      this.hooks.onStart(this.progress as Progress);
      for (const sign of await this.executor.settle(signal))
        busySteps.set(sign, [...(busySteps.get(sign) ?? []), step]);
      current.startedMs = monotonicMs();
      const result = await this.executor.run(step, this.workspace.pathOf(step), {
        moreWords,
        signal,
        onRow(row) {
          current.stallPercent = row.psi_some ?? undefined;
        },
      });
      if (!result.isKept || result.daemons.length > 0) this.mishaps.push({ step, result });
      this.hooks.onEnd(step, result);
    }
    this.#current = undefined;
    for (const [busy, each] of busySteps) this.mishaps.push({ busy, steps: each });
    return steps.filter((step) => this.workspace.isFinished(step));
  }
}
