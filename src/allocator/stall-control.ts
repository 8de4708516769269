// How long the workers of -stall sleep in each cycle, and which memory.high makes the kernel sleep them that long.

/** It divides 0.5, 1 and 2 s, so the usual trigger windows hold whole cycles. */
export const CYCLE_MS = 250;
/** The kernel skips a sleep of 10 ms or less. A level that needs less leaves cycles out. */
const SHORTEST_SLEEP_MS = 16;
/** Below 1, so that the loop also settles on a kernel that sleeps twice as long as predicted. */
const FEEDBACK_GAIN = 0.7;
/** calculate_high_delay in mm/memcontrol.c: a task sleeps for 64 s times the square of its cgroup's overage. */
const SLEEP_MS_AT_DOUBLE_USAGE = 64_000;
/** The kernel charges this many pages at a time, and a task sleeps once for each such batch. */
const BATCH_PAGES = 64;
/** Left of each batch for the index of the worker's file. */
const INDEX_PAGES = 4;
/** Over all workers. Unspent pages count as usage until they are taken back, so they blur the overage. */
const MOST_UNSPENT_PAGES = 128;

/** Keeps the kernel's count of stall at a share of the time. */
export class StallControl {
  #owedMs = 0;

  constructor(readonly percent: number) {}

  /** Takes the time since the last call and the stall that was counted in it. Gives the next cycle's sleep, or 0. */
  nextSleepMs(elapsedMs: number, stalledMs: number): number {
    const share = this.percent / 100;
    if (share === 0) return 0;
    // Bounded, so that a level that was out of reach for a while is not made up for afterwards.
    this.#owedMs = Math.max(-CYCLE_MS, Math.min(CYCLE_MS, this.#owedMs + share * elapsedMs - stalledMs));
    const sleepMs = Math.min(CYCLE_MS, share * CYCLE_MS + FEEDBACK_GAIN * this.#owedMs);
    return sleepMs < SHORTEST_SLEEP_MS ? 0 : sleepMs;
  }
}

/**
 * When another program allocates on a CPU, the kernel takes back the rest of the batch there. A worker that is still
 * writing then needs another, and sleeps up to three times as long. So it writes as little as the blur allows.
 */
export function workerBatch(workerCount: number): { writtenPages: number; unspentPages: number } {
  const leftPages = Math.min(BATCH_PAGES - 1, Math.max(INDEX_PAGES, Math.floor(MOST_UNSPENT_PAGES / workerCount)));
  // A worker finds the rest of its own batch in the usage, and that of about half of the others.
  return { writtenPages: BATCH_PAGES - leftPages, unspentPages: (leftPages * (workerCount + 1)) / 2 };
}

export function highBytesFor(usageBytes: number, sleepMs: number): number {
  return Math.round(usageBytes / (1 + Math.sqrt(sleepMs / SLEEP_MS_AT_DOUBLE_USAGE)));
}
