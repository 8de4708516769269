import { attempt } from '../../core/errors.js';
import type { Option } from '../../core/options.js';
import type { Sample } from '../../core/sample.js';
import type { RunFacts } from '../../core/trace.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import { cgroupPressurePath } from '../../kernel/cgroups/cgroup.js';
import { jiffyMs } from '../../kernel/events/psi-tick-guard.js';
import { armsPrivileged } from '../../kernel/events/psi-trigger.js';
import { hasCapSysResource } from '../../kernel/proc/system.js';
import { watchedCgroup } from '../../observers/methods/cgroup-usage.js';
import { faultsObserver } from '../../observers/methods/faults.js';
import { meminfoObserver } from '../../observers/methods/meminfo.js';
import { tendencyObserver } from '../../observers/methods/tendency.js';
import { machinePressureSource, pressurePath, pressureSource } from '../../observers/sources/pressure.js';
import { unitSource } from '../../observers/sources/unit.js';
import type { Ending } from '../../tracker/ending.js';
import { RUN_OPTIONS } from '../../tracker/run-flags.js';
import type { RunSetup, SampleSink } from '../../tracker/run-hooks.js';
import { FORMAT_NAME, FORMAT_VERSION } from '../format.js';
import { Appender } from './appender.js';

const namesPath = ({ placeholder }: Option): boolean => placeholder === 'DIR' || placeholder === 'PATH';
const line = (record: object): string => `${JSON.stringify(record)}\n`;

/** Paths and a command's words are left out, because recordings get shared. */
function factsOf({ plan: { settings, roots, load, limits }, machine, cgroup, armedTriggers }: RunSetup): RunFacts {
  const kept = RUN_OPTIONS.filter((declared) => !namesPath(declared) && settings.textsOf(declared).length > 0);
  const options = Object.fromEntries(kept.map((declared) => [declared.flag, settings.textsOf(declared)]));
  return {
    machine,
    jiffyMs: jiffyMs() ?? null,
    cgroup: cgroup
      ? {
          version: cgroup.version,
          isContained: limits !== undefined,
          hasOwnPressure: cgroupPressurePath(cgroup) !== undefined,
        }
      : null,
    load: load.command ? 'command' : (load.allocator?.kind ?? null),
    reachBytes: settings.reachBytes(),
    options: settings.isGiven(watchedCgroup) ? { ...options, [watchedCgroup.flag]: ['(not stored)'] } : options,
    triggers: armedTriggers,
    // Where nothing can be armed, the capability is the best sign of what could be.
    isPrivileged: attempt(() => armsPrivileged(pressurePath({ ...roots, cgroup }))) ?? hasCapSysResource(),
  };
}

/** Writes a run's raw samples as JSON Lines. */
export class Recorder implements SampleSink {
  /** All that any detector or any replay option needs, whichever observers are on. */
  readonly sources = [
    pressureSource,
    machinePressureSource,
    unitSource,
    ...[meminfoObserver, faultsObserver, tendencyObserver].flatMap(({ sources }) => sources ?? []),
  ];
  readonly #fields = new Set<string>();
  #appender: Appender | undefined;
  #lastMs = 0;
  readonly #utcOffsetMinutes = -new Date().getTimezoneOffset();

  constructor(
    private readonly createFile: () => number,
    private readonly note: (text: string) => void,
  ) {}

  open(setup: RunSetup): void {
    this.#appender = new Appender(this.createFile(), this.note);
    this.#appender.append(
      line({ type: 'header', format: FORMAT_NAME, version: FORMAT_VERSION, ...factsOf(setup) }),
      true,
    );
  }

  add({ timeMs, readings, events }: Sample): void {
    const knownCount = this.#fields.size;
    for (const name in readings) if (readings[name] !== undefined) this.#fields.add(name);
    if (this.#fields.size > knownCount)
      this.#appender?.append(line({ type: 'fields', names: [...this.#fields] }), true);
    const values = Array.from(this.#fields, (name) => (typeof readings[name] === 'number' ? readings[name] : null));
    const eventLines = events.map(({ timeMs: t, name, count }) => line({ type: 'event', t, name, count }));
    // The header is written before time 0, so the first sample tells when that was.
    const clocks =
      knownCount === 0
        ? { epochMs: Date.now(), utcOffsetMinutes: this.#utcOffsetMinutes, sinceBootMs: Math.round(monotonicMs()) }
        : undefined;
    this.#appender?.append(eventLines.join('') + line({ type: 'sample', t: timeMs, v: values, clocks }), false);
    this.#lastMs = timeMs;
  }

  async close(ending: Ending | undefined, peakBytes: number | undefined): Promise<void> {
    const end = {
      type: 'end',
      t: this.#lastMs,
      reason: ending?.reason ?? 'failed',
      exitStatus: ending?.exitStatus ?? 1,
      peakBytes: peakBytes ?? null,
      outsideKill: ending?.outsideKill,
    };
    this.#appender?.append(line(end), true);
    await this.#appender?.close();
  }
}
