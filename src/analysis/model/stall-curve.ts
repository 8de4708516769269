import type { Trace } from '../../core/trace.js';

/** PSI totals over time, read as straight lines between the samples. */
export interface StallCurve {
  readonly timeMs: Float64Array;
  readonly some: Float64Array;
  readonly full: Float64Array;
  readonly jiffyMs: number;
  /** Before Linux 6.7, a pending event is delivered on a tick with no new stall too. */
  readonly judgesQuietTicks: boolean;
}

/** HZ=250, the most common among distributions. */
const DEFAULT_JIFFY_MS = 4;

/** Leaves out samples without totals, and takes a total that falls for a counter that was reset. */
export function stallCurve(
  timeMs: ArrayLike<number>,
  someUs: ArrayLike<number>,
  fullUs: ArrayLike<number>,
  facts?: Trace['facts'],
): StallCurve {
  const curve = {
    timeMs: new Float64Array(timeMs.length),
    some: new Float64Array(timeMs.length),
    full: new Float64Array(timeMs.length),
  };
  let count = 0;
  let previous = -1;
  for (let index = 0; index < timeMs.length; index++) {
    if (Number.isNaN((someUs[index] as number) + (fullUs[index] as number))) continue;
    if (previous >= 0) {
      curve.some[count] =
        (curve.some[count - 1] as number) + Math.max(0, (someUs[index] as number) - (someUs[previous] as number));
      curve.full[count] =
        (curve.full[count - 1] as number) + Math.max(0, (fullUs[index] as number) - (fullUs[previous] as number));
    }
    curve.timeMs[count++] = timeMs[index] as number;
    previous = index;
  }
  const [major = Infinity, minor = 0] =
    /^(\d+)\.(\d+)/
      .exec(facts?.machine.kernel ?? '')
      ?.slice(1)
      .map(Number) ?? [];
  return {
    timeMs: curve.timeMs.subarray(0, count),
    some: curve.some.subarray(0, count),
    full: curve.full.subarray(0, count),
    jiffyMs: facts?.jiffyMs ?? DEFAULT_JIFFY_MS,
    judgesQuietTicks: major < 6 || (major === 6 && minor < 7),
  };
}

/** Undefined when the run has no totals. `machine` prefers the whole machine's to a cgroup's. */
export function curveOf({ timeMs, series, facts }: Trace, scope: 'run' | 'machine' = 'run'): StallCurve | undefined {
  const prefix = scope === 'machine' && facts?.cgroup?.hasOwnPressure ? 'machinePsi' : 'psi';
  const someUs = series.get(`${prefix}.some.total`);
  const fullUs = series.get(`${prefix}.full.total`);
  return someUs && fullUs && stallCurve(timeMs, someUs, fullUs, facts);
}

/** Reads a curve at times that never fall. */
export class CurveCursor {
  /** The sample at or before the time last sought. */
  index = 0;
  some = 0;
  full = 0;

  constructor(private readonly curve: StallCurve) {}

  seek(atMs: number): void {
    const { timeMs, some, full } = this.curve;
    while (this.index + 1 < timeMs.length && (timeMs[this.index + 1] as number) <= atMs) this.index++;
    const from = this.index;
    const to = Math.min(from + 1, timeMs.length - 1);
    const share =
      to === from ? 0 : (atMs - (timeMs[from] as number)) / ((timeMs[to] as number) - (timeMs[from] as number));
    this.some = (some[from] as number) + share * ((some[to] as number) - (some[from] as number));
    this.full = (full[from] as number) + share * ((full[to] as number) - (full[from] as number));
  }
}
