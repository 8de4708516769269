// systemd and container runtimes remove a cgroup and make it anew at each restart. This follows its path.
import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { attempt } from '../core/errors.js';
import type { Readings } from '../core/sample.js';
import { type Cgroup, cgroupPressurePath } from '../kernel/cgroups/cgroup.js';
import type { Probe } from '../observers/framework/observer.js';
import { EVENT_NAMES } from '../observers/methods/cgroup-usage.js';
import { fieldsProbe } from '../observers/sources/file-probes.js';
import type { Sampler } from './sampler.js';

const RETURN_POLL_MS = 20;
const EVENT_READINGS = EVENT_NAMES.map((name) => `cg.${name}`);

export class CgroupFollower implements Probe {
  /** The totals that start again at 0 in a new cgroup. */
  readonly #totals: readonly string[];
  /** What earlier cgroups had counted, and the sum so far. */
  #carried: Readings = {};
  readonly #latest: Readings = {};
  /** The counters that hold ours: the parent's, or the machine's. */
  readonly #outer: Probe | undefined;
  readonly #outerBefore: Readings = {};
  #inode: number | undefined;
  #isGone = false;
  #reopening: Promise<void> | undefined;

  /** Make it before the sampler opens the cgroup, and have it read after all that. */
  constructor(
    private readonly cgroup: Cgroup,
    private readonly sampler: Sampler,
    private readonly thread: 'pool' | 'worker',
    private readonly note: (text: string) => void,
  ) {
    this.#inode = this.#presentInode();
    const stalls = cgroupPressurePath(cgroup) ? ['psi.some.total', 'psi.full.total'] : [];
    this.#totals = [...EVENT_READINGS, 'cg.pgscan', ...stalls];
    this.#outer =
      attempt(() => fieldsProbe(join(dirname(cgroup.path), 'memory.events'), EVENT_NAMES, 'cg.')) ??
      attempt(() => fieldsProbe('/proc/vmstat', ['oom_kill'], 'cg.'));
    sampler.isCgroupGone = () => this.#inode === undefined || this.#presentInode() !== this.#inode;
  }

  /** The first row settles the columns, so the cgroup has to be there for it. */
  async awaitPresence(isCancelled: () => boolean): Promise<void> {
    while (!isCancelled() && this.sampler.isCgroupGone()) {
      if (this.#presentInode() === undefined) this.note(`waiting for ${this.cgroup.path} to come back`);
      await this.#reopen();
      if (this.sampler.isCgroupGone()) await sleep(RETURN_POLL_MS);
    }
    this.#carried = {};
    this.#isGone = false;
  }

  read(readings: Readings, monotonicMs: number): void {
    const outer: Readings = {};
    attempt(() => this.#outer?.read(outer, monotonicMs));
    const isGone = this.sampler.isCgroupGone();
    if (isGone && !this.#isGone) this.#carryOver(outer, readings);
    else if (isGone) for (const name of this.#totals) readings[name] = undefined;
    else this.#addCarried(readings);
    Object.assign(this.#outerBefore, outer);
    this.#isGone = isGone;
    if (!isGone) return;
    readings['cg.isGone'] = 1;
    void this.#reopen();
  }

  async stop(): Promise<void> {
    await this.#reopening;
  }

  close(): void {
    this.#outer?.close?.();
  }

  #addCarried(readings: Readings): void {
    for (const name of this.#totals) {
      const value = readings[name];
      if (value !== undefined) readings[name] = this.#latest[name] = value + (this.#carried[name] ?? 0);
    }
  }

  /** A kill takes the cgroup with it before a sample can see its counter. What the outer one counted just then was its own. */
  #carryOver(outer: Readings, readings: Readings): void {
    for (const name of this.#totals) {
      const latest = this.#latest[name];
      const unseen = (outer[name] ?? 0) - (this.#outerBefore[name] ?? outer[name] ?? 0);
      readings[name] = this.#carried[name] = this.#latest[name] = latest === undefined ? undefined : latest + unseen;
    }
    this.note(`${this.cgroup.path} was removed. It is followed when it comes back`);
  }

  #reopen(): Promise<void> {
    const inode = this.#presentInode();
    if (inode === undefined) return Promise.resolve();
    this.#reopening ??= this.sampler.reopenCgroup(this.thread).then((isWhole) => {
      if (isWhole) this.#inode = inode;
      this.#reopening = undefined;
    });
    return this.#reopening;
  }

  #presentInode(): number | undefined {
    return attempt(() => statSync(this.cgroup.path).ino);
  }
}
