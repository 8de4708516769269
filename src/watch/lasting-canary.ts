import { Children } from '../allocator/children.js';
import type { CanaryConfig } from '../allocator/protocol.js';
import type { Readings } from '../core/sample.js';
import { newRunId } from '../kernel/proc/run-processes.js';
import type { Probe } from '../observers/framework/observer.js';

const RESTART_MS = 10_000;

/** A canary that is started again when it has been killed. */
export class LastingCanary implements Probe {
  children: Children;
  #isReady = false;
  #startedMs = 0;

  constructor(
    private readonly config: CanaryConfig,
    private readonly note: (text: string) => void,
  ) {
    this.children = this.#spawn();
  }

  /** Lets it take its memory and begin to beat. */
  async release(): Promise<void> {
    await this.children.admit();
    await this.children.prepare(this.children.canary);
    this.#isReady = true;
  }

  read(readings: Readings, monotonicMs: number): void {
    if (this.#isReady) this.children.read(readings, monotonicMs);
  }

  /** Call it while all is calm, since a fork holds up the sampling. */
  reviveIfGone(nowMs: number): void {
    if (!this.children.canary?.hasExited || nowMs - this.#startedMs < RESTART_MS) return;
    this.note('the canary was killed, and is started again');
    const gone = this.children;
    [this.#startedMs, this.children, this.#isReady] = [nowMs, this.#spawn(), false];
    void Promise.allSettled([gone.end(), this.release()]);
  }

  #spawn(): Children {
    return new Children({}, this.config, newRunId().text, undefined, this.note);
  }
}
