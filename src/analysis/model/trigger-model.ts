import { UsageError } from '../../core/errors.js';
import { parseTriggerArgument, type StallKind, type Trigger } from '../../core/trigger.js';
import { type StallCurve, stallCurve } from './stall-curve.js';
import { JUDGING, privilegedTicks, RESTART, type Ticks, UNPRIVILEGED_PHASES_MS, unprivilegedTicks } from './ticks.js';

export type Engine = 'privileged' | 'unprivileged';

/** The kernel keeps the time that remains of a window in 32 bits of nanoseconds. */
const REMAINING_WRAP_MS = 2 ** 32 / 1e6;

/**
 * One kind and window over a run's ticks. The growth that the kernel sees at each tick is the same for every
 * threshold, so it is worked out once, with jump tables that make each threshold cost only its own events.
 */
export class WindowModel {
  /** The highest threshold that would give the same events as the last one asked for. */
  sameUpToUs = 0;
  readonly #timeMs: readonly number[];
  /** -1 at a tick that judges no growth. */
  readonly growthUs: Float64Array;
  readonly #nextHigher: Int32Array;
  /** The first tick at which another event may follow an event at this one. */
  readonly #nextAllowed: Int32Array;

  constructor(ticks: Ticks, kind: StallKind, windowUs: number) {
    const { timeMs, role } = ticks;
    const windowMs = windowUs / 1000;
    this.#timeMs = timeMs;
    this.growthUs = growthAtTicks(ticks, kind, windowMs);
    this.#nextHigher = nextHigherOf(this.growthUs);
    this.#nextAllowed = new Int32Array(timeMs.length);
    for (let tick = 0, allowed = 0; tick < timeMs.length; tick++) {
      while (
        allowed < timeMs.length &&
        ((timeMs[allowed] as number) < (timeMs[tick] as number) + windowMs || role[allowed] !== JUDGING)
      )
        allowed++;
      this.#nextAllowed[tick] = allowed;
    }
  }

  /** Calls `onEvent` with each event's time. */
  forEachEvent(thresholdUs: number, onEvent: (atMs: number) => void): void {
    const growthUs = this.growthUs;
    const count = growthUs.length;
    let weakestUs = Infinity;
    for (let tick = 0, allowed = 0; ; tick++) {
      while (tick < count && (growthUs[tick] as number) < thresholdUs) tick = this.#nextHigher[tick] as number;
      if (tick >= count || allowed >= count) break;
      if ((growthUs[tick] as number) < weakestUs) weakestUs = growthUs[tick] as number;
      // A breach inside the rate limit stays pending, and is delivered when the limit ends.
      if (tick < allowed) tick = allowed;
      onEvent(this.#timeMs[tick] as number);
      allowed = this.#nextAllowed[tick] as number;
    }
    this.sameUpToUs = weakestUs;
  }

  peakGrowthUs(): number {
    return this.growthUs.reduce((peakUs, growthUs) => Math.max(peakUs, growthUs), 0);
  }

  eventsMs(thresholdUs: number): number[] {
    const eventsMs: number[] = [];
    this.forEachEvent(thresholdUs, (atMs) => eventsMs.push(atMs));
    return eventsMs;
  }
}

/** The kernel's window_update: growth in this window, plus the share of the last one that a sliding window would hold. */
function growthAtTicks(ticks: Ticks, kind: StallKind, windowMs: number): Float64Array {
  const totalsUs = ticks[kind];
  const growthUs = new Float64Array(totalsUs.length).fill(-1);
  let [startMs, startUs, previousUs] = [0, 0, 0];
  for (let tick = 0; tick < totalsUs.length; tick++) {
    const nowMs = ticks.timeMs[tick] as number;
    const totalUs = totalsUs[tick] as number;
    const isRestart = ticks.role[tick] === RESTART;
    if (!isRestart && totalUs === totalsUs[tick - 1]) continue;
    if (isRestart || nowMs - startMs > windowMs) {
      // However long the window ran over, its growth is not scaled down.
      previousUs = isRestart ? 0 : totalUs - startUs;
      if (!isRestart) growthUs[tick] = previousUs;
      startMs = nowMs;
      startUs = totalUs;
    } else {
      growthUs[tick] =
        totalUs - startUs + (previousUs * ((windowMs - (nowMs - startMs)) % REMAINING_WRAP_MS)) / windowMs;
    }
  }
  return growthUs;
}

function nextHigherOf(values: Float64Array): Int32Array {
  const next = new Int32Array(values.length);
  for (let index = values.length - 1; index >= 0; index--) {
    let higher = index + 1;
    while (higher < values.length && (values[higher] as number) <= (values[index] as number))
      higher = next[higher] as number;
    next[index] = higher;
  }
  return next;
}

/** The possible tick sequences for triggers that are armed together: one with privilege, and one for each phase without. */
export function tickSequences(
  curve: StallCurve,
  armed: readonly Pick<Trigger, 'kind' | 'windowUs'>[],
  engine: Engine,
): Ticks[] {
  if (engine === 'unprivileged') return UNPRIVILEGED_PHASES_MS.map((phaseMs) => unprivilegedTicks(curve, phaseMs));
  return [
    privilegedTicks(
      curve,
      new Set(armed.map(({ kind }) => kind)),
      Math.min(...armed.map(({ windowUs }) => windowUs)) / 1000,
    ),
  ];
}

export function eventsOf(ticks: Ticks, { kind, thresholdUs, windowUs }: Trigger): number[] {
  return new WindowModel(ticks, kind, windowUs).eventsMs(thresholdUs);
}

/** PSI totals as the `total=` fields of a pressure file give them. */
export interface StallSample {
  readonly timeMs: number;
  readonly someUs: number;
  readonly fullUs: number;
}

/**
 * When the kernel would signal each of these triggers, were they armed together with CAP_SYS_RESOURCE.
 * Times are on the samples' clock. Sample at a tenth of the shortest window, or faster.
 */
export function predictTriggerEvents(samples: readonly StallSample[], triggers: readonly string[]): number[][] {
  const armed = triggers.map(parseTriggerArgument);
  const isWrong = ({ timeMs, someUs, fullUs }: StallSample, index: number): boolean =>
    ![timeMs, someUs, fullUs].every(Number.isFinite) || timeMs < (samples[index - 1]?.timeMs ?? timeMs);
  const wrong = samples.findIndex(isWrong);
  if (wrong >= 0) throw new UsageError(`samples[${wrong}] needs finite timeMs, someUs and fullUs, in order of time.`);
  const curve = stallCurve(
    samples.map(({ timeMs }) => timeMs),
    samples.map(({ someUs }) => someUs),
    samples.map(({ fullUs }) => fullUs),
  );
  const [ticks] = tickSequences(curve, armed, 'privileged');
  return armed.map((trigger) => (ticks ? eventsOf(ticks, trigger) : []));
}
