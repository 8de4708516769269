// The library. Everything here is a promise, so it stays small. Importing it opens no file and loads no native code.
export { type Estimate, type EstimateName, estimateAll } from './accounting/estimates.js';
export { sumWatermarks, type Watermarks } from './accounting/watermarks.js';
export { predictTriggerEvents, type StallSample } from './analysis/trigger-model.js';
export { Failure, Unavailable, UsageError } from './core/errors.js';
export type { Option } from './core/options.js';
export type { Column, KernelEvent, Readings, Row, Sample } from './core/sample.js';
export { parseUserTicks, parseVmstat } from './kernel/counters.js';
export type { FieldSelection } from './kernel/field-selection.js';
export { type Meminfo, type MeminfoCursor, MeminfoReader, parseMeminfo } from './kernel/meminfo.js';
export { type Pressure, parsePressure, type Stall } from './kernel/pressure.js';
export {
  subscribePsiTrigger,
  type TriggerSubscription,
  type TriggerSubscriptionOptions,
} from './kernel/psi-subscription.js';
export { parseZoneinfo, type Zone } from './kernel/zoneinfo.js';
export { observers } from './observers/catalogue.js';
export type { Cells, Meter, MeterContext, Observer, Probe, Source, SourceContext } from './observers/observer.js';
export { run } from './tracker/row-stream.js';
export type { RunOptions, RunOutcome } from './tracker/run-options.js';
