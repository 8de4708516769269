import { join } from 'node:path';
import { attempt } from '../../core/errors.js';
import type { Readings } from '../../core/sample.js';
import { ownCgroup } from '../../kernel/cgroups/cgroup.js';
import { userManagerAbove } from '../../kernel/cgroups/systemd.js';
import { isKernelFile, listOptional } from '../../kernel/proc/files.js';
import type { KernelContext, KernelSource } from '../framework/built-in-observer.js';
import type { Probe } from '../framework/observer.js';
import { fieldsProbe } from './file-probes.js';
import { pressureProbe } from './pressure.js';

/** Users log in and out. */
const LOOK_AGAIN_MS = 10_000;
const MOST_USERS = 16;
const [PRESSURE, SCANNED] = ['unitPsi.full.avg10', 'unit.pgscan'];

interface UserUnit {
  readonly pressure: Probe;
  readonly stat: Probe;
  readonly readings: Readings;
}

function managersIn(slicePath: string): string[] {
  return listOptional(slicePath)
    .flatMap((name) => /^user-(\d+)\.slice$/.exec(name)?.[1] ?? [])
    .slice(0, MOST_USERS)
    .map((uid) => join(slicePath, `user-${uid}.slice`, `user@${uid}.service`));
}

function userUnitsProbe(slicePath: string, context: KernelContext): Probe {
  const units = new Map<string, UserUnit>();
  let [lookedMs, percent] = [-Infinity, 0];
  const add = (path: string): void => {
    const stat = attempt(() => fieldsProbe(join(path, 'memory.stat'), ['pgscan'], 'unit.'));
    const pressure = stat && attempt(() => pressureProbe(join(path, 'memory.pressure'), 'unitPsi', context));
    if (stat && pressure) units.set(path, { pressure, stat, readings: {} });
    else stat?.close?.();
  };
  const drop = (path: string): void => {
    for (const probe of [units.get(path)?.pressure, units.get(path)?.stat]) probe?.close?.();
    units.delete(path);
  };
  return {
    read(readings, monotonicMs) {
      // Listing a folder can wait for memory.
      if (monotonicMs - lookedMs >= LOOK_AGAIN_MS && percent < 1) {
        lookedMs = monotonicMs;
        for (const path of managersIn(slicePath)) if (!units.has(path)) add(path);
      }
      let scannedPages = 0;
      percent = 0;
      for (const [path, unit] of units) {
        try {
          unit.pressure.read(unit.readings, monotonicMs);
          // memory.stat is slow to read, and matters only under pressure.
          if (unit.readings[PRESSURE] || unit.readings[SCANNED] === undefined)
            unit.stat.read(unit.readings, monotonicMs);
        } catch {
          drop(path);
          continue;
        }
        percent = Math.max(percent, unit.readings[PRESSURE] ?? 0);
        scannedPages += unit.readings[SCANNED] ?? 0;
      }
      if (units.size === 0) return;
      readings[PRESSURE] = percent;
      readings[SCANNED] = scannedPages;
    },
    close: () => [...units.keys()].forEach(drop),
  };
}

/** What systemd-oomd would read, for a watch outside any user's systemd: the `user@.service` with the most pressure. */
export const userUnitsSource: KernelSource = {
  gives: "the pressure of the users' units",
  open(context) {
    const own = isKernelFile(context.procRoot) && !context.cgroup ? ownCgroup() : undefined;
    if (own?.version !== 2 || userManagerAbove(own.path)) return { read: () => {} };
    return userUnitsProbe(join(own.mountPath, 'user.slice'), context);
  },
};
