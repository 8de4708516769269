// What the guard reads. It is always the running kernel, whatever -procRoot and -observers say.
import { join } from 'node:path';
import { attempt } from '../../core/errors.js';
import type { Readings } from '../../core/sample.js';
import { KIB } from '../../core/units.js';
import { CGROUP_FILES, type Cgroup, effectiveLimits } from '../../kernel/cgroups/cgroup.js';
import type { TickGuard } from '../../kernel/events/psi-tick-guard.js';
import type { Probe } from '../../observers/framework/observer.js';
import { combineProbes, fieldsProbe, numberProbe } from '../../observers/sources/file-probes.js';
import { pressureProbe } from '../../observers/sources/pressure.js';

/** The kernel updates its averages every 2 s. */
const PRESSURE_INTERVAL_MS = 500;
const MEMINFO_LABELS = ['MemTotal', 'MemFree', 'MemAvailable', 'AnonPages', 'Shmem', 'SwapTotal', 'SwapFree'];
const CACHE_LABELS = { 1: ['total_active_file', 'total_inactive_file'], 2: ['active_file', 'inactive_file'] } as const;

/** The latest values of a probe. One that cannot be read has none. */
export class Gauge {
  readonly #probe: Probe | undefined;
  #readings: Readings = {};
  #readMs = -Infinity;

  constructor(
    open: () => Probe,
    private readonly intervalMs = 0,
  ) {
    this.#probe = attempt(open);
  }

  read(nowMs: number): this {
    if (nowMs - this.#readMs < this.intervalMs) return this;
    this.#readMs = nowMs;
    try {
      this.#probe?.read(this.#readings, nowMs);
    } catch {
      this.#readings = {};
    }
    return this;
  }

  /** NaN for a missing value. */
  get(name: string): number {
    return this.#readings[name] ?? Number.NaN;
  }

  close(): void {
    this.#probe?.close?.();
  }
}

export const meminfoGauge = (): Gauge => new Gauge(() => fieldsProbe('/proc/meminfo', MEMINFO_LABELS));

export const pressureGauge = (path: string, tickGuard: TickGuard): Gauge =>
  new Gauge(() => pressureProbe(path, 'psi', { tickGuard }), PRESSURE_INTERVAL_MS);

/** What can still be taken under a cgroup's limit. */
export class CgroupRoom extends Gauge {
  readonly totalKb: number;
  readonly #swapLimitKb: number;
  readonly #cacheLabels: readonly [string, string];

  constructor({ version, path }: Cgroup, mountPath: string) {
    const swap = attempt(() => numberProbe(join(path, 'memory.swap.current'), 'swap'));
    super(() =>
      combineProbes(path, [
        numberProbe(join(path, CGROUP_FILES[version].usage), 'usage'),
        fieldsProbe(join(path, 'memory.stat'), CACHE_LABELS[version]),
        ...(swap ? [swap] : []),
      ]),
    );
    const { maxBytes, swapBytes } = effectiveLimits({ version, path, mountPath });
    this.totalKb = maxBytes / KIB;
    // Cgroup v1 may bound swap in another file.
    this.#swapLimitKb = version === 1 ? 0 : swapBytes / KIB;
    this.#cacheLabels = CACHE_LABELS[version];
  }

  get availableKb(): number {
    return this.totalKb - (this.get('usage') - this.get(this.#cacheLabels[0]) - this.get(this.#cacheLabels[1])) / KIB;
  }

  get swapRoomKb(): number {
    return Math.max(0, this.#swapLimitKb - (this.get('swap') || 0) / KIB);
  }
}
