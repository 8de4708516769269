import { cpus } from 'node:os';
import { join } from 'node:path';
import { ChildHandle } from '../../allocator/child-handle.js';
import { LEVEL_SIGNAL, SLOT, type StallerConfig } from '../../allocator/protocol.js';
import type { Readings } from '../../core/sample.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import type { Containment } from '../../kernel/cgroups/containment.js';
import { writeControl } from '../../kernel/proc/files.js';
import { runMarker } from '../../kernel/proc/run-processes.js';
import type { Ending } from '../ending.js';
import type { RunPlan } from '../plan.js';
import { makeStallCgroups } from './stall-cgroups.js';
import { type PressureVariables, pressureVariables, stallFilesNote } from './stall-notes.js';
import { BALLAST_BYTES, type StallPlan } from './stall-plan.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The monitor's side of -stall: starts the staller, and gives it each step's level on time. */
export class Staircase {
  /** For the environment of a program that is to see the stall. */
  readonly variables: PressureVariables;
  readonly filesNote: string;
  readonly #staller: ChildHandle;
  readonly #stallerPath: string;
  readonly #cpusWithoutWorker: number;
  #step = 0;
  #percent: number;
  #timer: NodeJS.Timeout | undefined;
  #onStep = (): void => {};
  #isOver = false;

  constructor(
    { settings, load }: RunPlan,
    private readonly plan: StallPlan,
    containment: Containment,
    runId: string,
    end: (ending: Ending) => void,
  ) {
    const cgroups = makeStallCgroups(containment, plan);
    this.#stallerPath = cgroups.stallerPath;
    this.variables = pressureVariables(settings, cgroups);
    this.filesNote = stallFilesNote(plan, cgroups, load.command !== undefined);
    const config: StallerConfig = {
      cpus: plan.cpus,
      ballastBytes: BALLAST_BYTES,
      workersPath: cgroups.workersPath,
      ownPath: cgroups.stallerPath,
      pressurePath: cgroups.steeredPath,
    };
    this.#staller = new ChildHandle({
      script: 'staller',
      config,
      environment: { ...runMarker(runId), ...containment.environment },
      wrapper: containment.site.childWrapper,
    });
    this.#percent = plan.levelsPercent[0] ?? 0;
    this.#cpusWithoutWorker = Math.max(0, cpus().length - plan.cpus.length);
    this.#staller.exited.then(({ failure, signal, code }) => {
      const text = failure?.text ?? `the process that holds the stall has exited (${signal ?? `status ${code}`})`;
      if (!this.#isOver) end({ reason: 'failed', text, exitStatus: 1 });
    });
  }

  /** Nothing stalls until `start`. */
  async prepare(): Promise<void> {
    const staller = this.#staller;
    await staller.reaches('booted');
    if (staller.hasExited || staller.pid === undefined) return;
    writeControl(join(this.#stallerPath, 'cgroup.procs'), staller.pid);
    staller.grant();
    await staller.reaches('prepared');
  }

  start(onStep: () => void): void {
    const { levelsPercent, stepMs } = this.plan;
    const startMs = monotonicMs();
    this.#onStep = onStep;
    const awaitStep = (index: number): void => {
      const [percent, waitMs] = [levelsPercent[index], startMs + index * stepMs - monotonicMs()];
      if (percent === undefined) return;
      if (waitMs < 1) this.setLevel(percent);
      this.#timer = setTimeout(
        awaitStep,
        waitMs < 1 ? 0 : Math.min(waitMs, LONGEST_TIMER_MS),
        index + Number(waitMs < 1),
      );
    };
    this.#tellStaller();
    awaitStep(1);
  }

  /** Begins a new step. */
  setLevel(percent: number): void {
    this.#step++;
    this.#percent = percent;
    this.#tellStaller();
    this.#onStep();
  }

  read(readings: Readings): void {
    readings['stall.step'] = this.#step;
    readings['stall.targetPercent'] = this.#percent;
    readings['stall.cpusWithoutWorker'] = this.#cpusWithoutWorker;
  }

  async end(): Promise<void> {
    this.#isOver = true;
    clearTimeout(this.#timer);
    await this.#staller.kill();
  }

  #tellStaller(): void {
    if (this.#isOver) return;
    this.#staller.status.write(SLOT.stallPercent, this.#percent);
    this.#staller.sendKill(LEVEL_SIGNAL);
  }
}
