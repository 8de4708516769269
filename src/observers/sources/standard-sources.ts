import type { KernelSource } from '../framework/built-in-observer.js';
import { faultsObserver } from '../methods/faults.js';
import { meminfoObserver } from '../methods/meminfo.js';
import { tendencyObserver } from '../methods/tendency.js';
import { machinePressureSource, pressureSource } from './pressure.js';
import { unitSource } from './unit.js';

/** All that any rule, detector or replay option needs, whichever observers are on. */
export const STANDARD_SOURCES: readonly KernelSource[] = [
  pressureSource,
  machinePressureSource,
  unitSource,
  ...[meminfoObserver, faultsObserver, tendencyObserver].flatMap(({ sources }) => sources ?? []),
];
