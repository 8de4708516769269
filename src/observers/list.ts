import { allocatedObserver } from './allocated.js';
import type { BuiltInObserver } from './built-in.js';
import { canaryObserver } from './canary.js';
import { cgroupUsageObserver } from './cgroup-usage.js';
import { estimatesObserver } from './estimates.js';
import { faultsObserver } from './faults.js';
import { loadProcessObserver } from './load-process.js';
import { lowmemObserver } from './lowmem.js';
import { meminfoObserver } from './meminfo.js';
import { pressureLevelsObserver } from './pressure-levels.js';
import { psiAveragesObserver } from './psi-averages.js';
import { psiTriggersObserver } from './psi-triggers.js';
import { selfObserver } from './self.js';
import { tendencyObserver } from './tendency.js';

/** Sources are read in this order. PSI is early, because its totals must match the sample's time most closely. */
export const BUILT_IN_OBSERVERS: readonly BuiltInObserver[] = [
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
];
