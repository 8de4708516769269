// The public library API. Every export has to keep working in later releases, so it stays small. Importing it opens no file and loads no native code.
export { type Estimate, type EstimateName, estimateAll } from './accounting/estimates.js';
export { sumWatermarks, type Watermarks } from './accounting/watermarks.js';
export { predictTriggerEvents, type StallSample } from './analysis/detectors/trigger-model.js';
export { Failure, Unavailable, UsageError } from './core/errors.js';
export type { Option } from './core/options.js';
export type { Column, KernelEvent, Readings, Row, Sample } from './core/sample.js';
export {
  subscribePsiTrigger,
  type TriggerSubscription,
  type TriggerSubscriptionOptions,
} from './kernel/events/psi-subscription.js';
export { parseUserTicks, parseVmstat } from './kernel/proc/counters.js';
export type { FieldSelection } from './kernel/proc/field-selection.js';
export { type Meminfo, type MeminfoCursor, MeminfoReader, parseMeminfo } from './kernel/proc/meminfo.js';
export { type Pressure, parsePressure, type Stall } from './kernel/proc/pressure.js';
export { parseZoneinfo, type Zone } from './kernel/proc/zoneinfo.js';
export { type HeldStall, type HoldStallOptions, holdStall } from './library/hold-stall.js';
export { observers } from './library/observers.js';
export { run } from './library/run.js';
export type { RunOptions, RunOutcome } from './library/run-types.js';
export type {
  Cells,
  Meter,
  MeterContext,
  Observer,
  Probe,
  Source,
  SourceContext,
} from './observers/framework/observer.js';
export type { StallStep } from './tracker/stall/step-log.js';
