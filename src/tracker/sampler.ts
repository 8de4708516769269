import { attempt, errorText, UsageError } from '../core/errors.js';
import type { KernelEvent, Readings, Sample } from '../core/sample.js';
import { monotonicMs } from '../kernel/calls/clock.js';
import { EventPoller } from '../kernel/events/event-poller.js';
import { TickGuard } from '../kernel/events/psi-tick-guard.js';
import type { KernelContext, KernelSource } from '../observers/framework/built-in-observer.js';
import type { Probe } from '../observers/framework/observer.js';
import { pickedObservers } from '../observers/framework/selection.js';

export type SamplerContext = Omit<KernelContext, 'emit' | 'poller' | 'tickGuard' | 'reportArmed'>;

interface OpenSource {
  readonly source: KernelSource;
  readonly probe: Probe;
  hasFailed: boolean;
}

const NO_EVENTS: readonly KernelEvent[] = [];

/** Opens the sources, and reads them into samples. One that fails spares the others. */
export class Sampler {
  /** Kernel strings by trigger name. */
  readonly armedTriggers: Record<string, string> = {};
  poller = new EventPoller();
  /** Where a cgroup may go and come back. While it says so, the failures of its sources are no news. */
  isCgroupGone: () => boolean = () => false;
  readonly tickGuard = new TickGuard();
  /** The monotonic time of the run's time 0. */
  originMs = 0;
  onEvent: () => void = () => {};
  #open: OpenSource[] = [];
  readonly #cgroupSources = new Set<KernelSource>();
  #context: KernelContext;
  #events: { name: string; count: number; atMs: number }[] = [];
  /** Copied for each sample: V8 fills an object of the right shape far faster than it grows an empty one. */
  #blank: Readings | undefined;

  constructor(context: SamplerContext) {
    this.#context = {
      ...context,
      poller: this.poller,
      tickGuard: this.tickGuard,
      reportArmed: (name, trigger) => {
        this.armedTriggers[name] = trigger;
      },
      emit: this.emit,
    };
  }

  readonly emit = (name: string, count = 1, atMs = monotonicMs()): void => {
    const waiting = this.#events.length < 1000 ? undefined : this.#events.findLast((event) => event.name === name);
    // Events pile up only while no sample is taken, and then they are summed.
    if (waiting) Object.assign(waiting, { count: waiting.count + count, atMs });
    else this.#events.push({ name, count, atMs });
    this.onEvent();
  };

  async open(sources: Iterable<KernelSource>): Promise<void> {
    for (const source of new Set(sources)) {
      if (source.readsCgroup) this.#cgroupSources.add(source);
      try {
        this.#open.push({ source, probe: await source.open(this.#context), hasFailed: false });
      } catch (error) {
        if (error instanceof UsageError) throw error;
        if (source.readsCgroup && this.isCgroupGone()) continue;
        const isExpected = source.isOftenAbsent && !this.#context.settings.isGiven(pickedObservers);
        this.#context.note(`${source.gives} is unavailable: ${errorText(error)}`, isExpected ? 'detail' : undefined);
      }
    }
  }

  /** Opens the cgroup's sources anew, with new triggers. False if that took fewer than are open, as in a cgroup that is still being set up. */
  async reopenCgroup(thread: 'pool' | 'worker'): Promise<boolean> {
    const poller = new EventPoller();
    const context = { ...this.#context, poller };
    const fresh: OpenSource[] = [];
    for (const source of this.#cgroupSources) {
      const probe = await attempt(() => source.open(context));
      if (probe) fresh.push({ source, probe, hasFailed: false });
    }
    const stale = this.#open.filter(({ source }) => source.readsCgroup);
    const isWhole = fresh.length >= stale.length;
    for (const { probe } of isWhole ? stale : fresh) attempt(() => probe.close?.());
    const unused = isWhole ? this.poller : poller;
    if (isWhole) {
      this.#open = [...fresh, ...this.#open.filter((entry) => !stale.includes(entry))];
      this.#context = context;
      this.poller = poller;
    }
    await unused.stop();
    if (isWhole) await poller.start(thread);
    return isWhole;
  }

  get hasEvents(): boolean {
    return this.#events.length > 0;
  }

  originOf(source: KernelSource): string | undefined {
    return this.#open.find((entry) => entry.source === source)?.probe?.origin;
  }

  /** `dueMs` is when the sample was planned for. */
  take(dueMs: number): Sample {
    const nowMs = monotonicMs();
    const timeMs = Math.round(nowMs - this.originMs);
    const readings: Readings = { ...this.#blank };
    readings['self.lateMs'] = Math.max(0, timeMs - dueMs);
    for (let index = 0; index < this.#open.length; index++) {
      const entry = this.#open[index] as OpenSource;
      try {
        entry.probe.read(readings, nowMs);
      } catch (error) {
        if (entry.source.readsCgroup && this.isCgroupGone()) continue;
        const state = this.#blank ? 'failed, and its cells stay empty while it does' : 'is unavailable';
        if (!entry.hasFailed) this.#context.note(`${entry.source.gives} ${state}: ${errorText(error)}`);
        entry.hasFailed = true;
      }
    }
    this.#blank ??= blankOf(readings);
    return { timeMs, readings, events: this.#takeEvents() };
  }

  /** Reads every source as a sample would, and leaves the events and the complaints to the first real one. */
  peek(): Sample {
    const readings: Readings = {};
    for (const { probe } of this.#open) attempt(() => probe.read(readings, monotonicMs()));
    return { timeMs: 0, readings, events: NO_EVENTS };
  }

  async close(): Promise<void> {
    await this.poller.stop();
    for (const { probe } of this.#open.splice(0)) attempt(() => probe.close?.());
  }

  #takeEvents(): readonly KernelEvent[] {
    if (this.#events.length === 0) return NO_EVENTS;
    return this.#events
      .splice(0)
      .map(({ name, count, atMs }) => ({ timeMs: Math.max(0, Math.round(atMs - this.originMs)), name, count }));
  }
}

function blankOf(readings: Readings): Readings {
  return Object.fromEntries(Object.keys(readings).map((name) => [name, undefined]));
}
