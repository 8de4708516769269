import { UsageError } from '../../core/errors.js';
import { parseTriggerArgument, type StallKind, type Trigger } from '../../core/trigger.js';
import { stallCurve } from '../dataset/stall-curve.js';
import { JUDGING, RESTART, type TickRole, type Ticks, tickSequences } from './ticks.js';

/** The kernel keeps the time that remains of a window in 32 bits of nanoseconds. */
const REMAINING_WRAP_MS = 2 ** 32 / 1e6;

/** The kernel's window_update. The growth that it sees is the same for every threshold. */
export class TriggerWindow {
  readonly #isFull: boolean;
  readonly #windowMs: number;
  #startMs = 0;
  #startUs = 0;
  #previousUs = 0;
  #lastUs = 0;

  constructor({ kind, windowUs }: Pick<Trigger, 'kind' | 'windowUs'>) {
    this.#isFull = kind === 'full';
    this.#windowMs = windowUs / 1000;
  }

  /** The stall in this window, plus the share of the last one that a sliding window would hold. 0 at a tick that judges none. */
  growthUs(atMs: number, totalsUs: Readonly<Record<StallKind, number>>, role: TickRole): number {
    const totalUs = this.#isFull ? totalsUs.full : totalsUs.some;
    if (role !== RESTART && totalUs === this.#lastUs) return 0;
    this.#lastUs = totalUs;
    const remainingMs = this.#windowMs - (atMs - this.#startMs);
    if (role !== RESTART && remainingMs >= 0) {
      const wrappedMs = remainingMs < REMAINING_WRAP_MS ? remainingMs : remainingMs % REMAINING_WRAP_MS;
      return totalUs - this.#startUs + (this.#previousUs * wrappedMs) / this.#windowMs;
    }
    // However long the window ran over, its growth is not scaled down.
    this.#previousUs = role === RESTART ? 0 : totalUs - this.#startUs;
    this.#startMs = atMs;
    this.#startUs = totalUs;
    return this.#previousUs;
  }
}

export function forEachGrowth(
  ticks: Ticks,
  trigger: Trigger,
  onGrowth: (atMs: number, growthUs: number) => void,
): void {
  const window = new TriggerWindow(trigger);
  ticks((atMs, totalsUs, role) => onGrowth(atMs, window.growthUs(atMs, totalsUs, role)));
}

/** At most one a window. A breach inside that limit stays pending, and is delivered when the limit ends. */
export function eventsOf(ticks: Ticks, trigger: Trigger): number[] {
  const window = new TriggerWindow(trigger);
  const eventsMs: number[] = [];
  let isPending = false;
  ticks((atMs, totalsUs, role) => {
    if (window.growthUs(atMs, totalsUs, role) >= trigger.thresholdUs) isPending = true;
    if (!isPending || role !== JUDGING || atMs < (eventsMs.at(-1) ?? -Infinity) + trigger.windowUs / 1000) return;
    isPending = false;
    eventsMs.push(atMs);
  });
  return eventsMs;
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
