import type { BuiltInObserver } from './framework/built-in-observer.js';
import { allocatedObserver } from './methods/allocated.js';
import { canaryObserver } from './methods/canary.js';
import { cgroupUsageObserver } from './methods/cgroup-usage.js';
import { estimatesObserver } from './methods/estimates.js';
import { faultsObserver } from './methods/faults.js';
import { loadProcessObserver } from './methods/load-process.js';
import { lowmemObserver } from './methods/lowmem.js';
import { meminfoObserver } from './methods/meminfo.js';
import { pressureLevelsObserver } from './methods/pressure-levels.js';
import { psiAveragesObserver } from './methods/psi-averages.js';
import { psiTriggersObserver } from './methods/psi-triggers.js';
import { rulesObserver } from './methods/rules.js';
import { selfObserver } from './methods/self.js';
import { stallObserver } from './methods/stall.js';
import { tendencyObserver } from './methods/tendency.js';

/** Sources are read in this order. PSI is early, because its totals must match the sample's time most closely. */
const IN_ORDER = [
  allocatedObserver,
  psiAveragesObserver,
  psiTriggersObserver,
  meminfoObserver,
  faultsObserver,
  tendencyObserver,
  pressureLevelsObserver,
  cgroupUsageObserver,
  estimatesObserver,
  lowmemObserver,
  canaryObserver,
  loadProcessObserver,
  selfObserver,
  stallObserver,
  rulesObserver,
] as const;

export const BUILT_IN_OBSERVERS: readonly BuiltInObserver[] = IN_ORDER;
export type ObserverOption = NonNullable<(typeof IN_ORDER)[number]['options']>[number];
