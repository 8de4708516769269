import { closeSync, constants, writeSync } from 'node:fs';
import { callLibc, callLibcOffThread } from '../calls/libc.js';
import { ignoreInterrupt, type PollEvent, PollSet, type Watch } from './poll-set.js';

export interface Listener extends Watch {
  onEvent(count: number, monotonicMs: number): void;
  /** The descriptor will never signal again, as when its cgroup was removed. */
  onDead(): void;
}

const O_CLOEXEC = 0o2000000;

/** A blocked poll keeps one thread of libuv's pool, a recording's sync another, and the rows need a third. */
export function poolHasRoomForPoll(): boolean {
  const size = process.env.UV_THREADPOOL_SIZE;
  return size === undefined || Number.parseInt(size, 10) >= 3;
}

export function createEventfd(): number {
  return callLibc('eventfd', 0, constants.O_NONBLOCK | O_CLOEXEC);
}

/**
 * Waits for triggers and eventfds in native poll(2), off the main thread.
 *
 * On libuv's pool, the kernel keeps each event until the main thread comes back, but a trigger's repeats merge.
 * A Worker counts and times every one, and costs 8 MB. It is used where the main thread runs code that is not ours.
 */
export class EventPoller {
  readonly #listeners: Listener[] = [];
  #stopFd: number | undefined;
  #polling: Promise<void> | undefined;
  #stopping: Promise<void> | undefined;

  /** The poller owns the descriptor from here on. Add all of them before `start`. */
  add(listener: Listener): void {
    this.#listeners.push(listener);
  }

  async start(thread: 'pool' | 'worker'): Promise<void> {
    if (this.#listeners.length === 0) return;
    const watches = this.#listeners.map(({ fd, kind }) => ({ fd, kind }));
    const stopFd = createEventfd();
    this.#stopFd = stopFd;
    // A blocked poll would hold up process.exit.
    process.on('exit', this.#wake);
    await new Promise<void>((onReady) => {
      const polling =
        thread === 'pool' ? this.#pollOnPool(watches, stopFd, onReady) : this.#pollInWorker(watches, stopFd, onReady);
      this.#polling = polling.catch(() => {
        for (const listener of this.#listeners) listener.onDead();
        onReady();
      });
    });
  }

  /** Ends the polling, and delivers the events that are still on their way. */
  async drain(): Promise<void> {
    if (!this.#stopping) this.#wake();
    await this.#polling;
  }

  /** Also closes every descriptor. That can take a while: the kernel waits for a grace period for each trigger. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #stop(): Promise<void> {
    this.#wake();
    await this.#polling;
    process.off('exit', this.#wake);
    if (this.#stopFd !== undefined) closeSync(this.#stopFd);
    for (const { fd } of this.#listeners) closeSync(fd);
  }

  readonly #wake = (): void => {
    if (this.#stopFd !== undefined) writeSync(this.#stopFd, new BigUint64Array([1n]));
  };

  async #pollOnPool(watches: Watch[], stopFd: number, onReady: () => void): Promise<void> {
    const set = new PollSet(watches, stopFd);
    onReady();
    while (!set.isStopped) {
      await callLibcOffThread('poll', set.pollfds, set.count, set.prepare()).catch(ignoreInterrupt);
      this.#deliver(set.collect());
    }
  }

  async #pollInWorker(watches: Watch[], stopFd: number, onReady: () => void): Promise<void> {
    const { Worker } = await import('node:worker_threads');
    const worker = new Worker(new URL('./poll-worker.js', import.meta.url), {
      workerData: { watches, stopFd },
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 1, codeRangeSizeMb: 16 },
    });
    worker.on('message', (events: PollEvent[]) => {
      onReady();
      this.#deliver(events);
    });
    await new Promise((resolve, reject) => worker.on('exit', resolve).on('error', reject));
  }

  #deliver(events: readonly PollEvent[]): void {
    for (const { index, count, monotonicMs } of events) {
      const listener = this.#listeners[index];
      if (count === 0) listener?.onDead();
      else listener?.onEvent(count, monotonicMs);
    }
  }
}
