// A PSI average remembers stall from before the run. That stall should count neither as a warning nor as a false alarm.
import type { Trace } from '../../core/trace.js';
import { averagePeriodMs } from '../../signals/psi-averages.js';

/** The kernel updates its averages every 2 s, and a little late. */
const UPDATE_MS = 2500;
const SMALLEST_PERCENT = 0.005;

/** The same array when it is no average, or began at 0. */
export function withoutCarriedStall(trace: Trace, name: string, values: Float64Array): Float64Array {
  const periodMs = averagePeriodMs(name, trace.facts?.options.psiAvgMetric?.at(-1));
  const first = values.findIndex((value) => !Number.isNaN(value));
  const [firstPercent = 0, firstMs = 0] = [values[first], trace.timeMs[first]];
  if (periodMs === undefined || firstPercent <= 0) return values;
  const own = values.slice();
  for (let index = first; index < own.length; index++) {
    const ageMs = Math.max(0, (trace.timeMs[index] as number) - firstMs - UPDATE_MS);
    const carriedPercent = firstPercent * Math.exp(-ageMs / periodMs);
    if (carriedPercent < SMALLEST_PERCENT) break;
    own[index] = Math.max(0, (own[index] as number) - carriedPercent);
  }
  return own;
}
