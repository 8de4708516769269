import type { Observer } from '../observers/framework/observer.js';

/** MiB as a number, or text as on the command line: "512M", "80%". */
type Size = number | string;
/** Seconds as a number, or text as on the command line: "100ms", "2m". */
type Time = number | string;

/** The flags of a run, under the same names and with the same meanings. */
export interface RunFlags {
  blockSize?: Size;
  allocInterval?: Time;
  initialSize?: Size;
  limit?: Size;
  load?: 'ramp' | 'thrash' | 'burst' | 'cache' | 'shmem';
  fill?: 'byte' | 'random';
  hugePages?: boolean;
  cacheDir?: string;
  printInterval?: Time;
  sampleInterval?: Time;
  hold?: Time;
  duration?: Time;
  observers?: readonly string[];
  psiAvgMetric?: 'avg10' | 'avg60' | 'avg300';
  psiMediumTrigger?: string;
  psiCriticalTrigger?: string;
  psiTrigTimeout?: Time;
  /** Each is "NAME=SPEC". */
  psiTrigger?: readonly string[];
  showInactive?: boolean;
  showReclaimable?: boolean;
  lowPassHalfLifeSeconds?: Time;
  averageOnlyCurrent?: boolean;
  showTendency?: boolean;
  cgroupsTimeout?: Time;
  memoryMax?: Size;
  memoryHigh?: Size;
  swapMax?: Size;
  cgroup?: string;
  showEstimates?: boolean;
  lowmem?: readonly number[] | string;
  lowmemDecay?: Size;
  canary?: boolean;
  showProcess?: boolean;
  showSelf?: boolean;
  procRoot?: string;
  sysRoot?: string;
  pageSize?: number | string;
}

export interface RunOptions extends RunFlags {
  /** A program and its arguments, to run as the load. */
  command?: readonly string[];
  plugins?: readonly Observer[];
  /** Values for the options that the plugins declare, by flag. */
  pluginOptions?: Readonly<Record<string, string | number | boolean>>;
  /** Ends the run with a last row, as Ctrl-C does. */
  signal?: AbortSignal;
  /** Takes what the command line says on stderr during a run. */
  onNote?: (text: string) => void;
}

export interface RunOutcome {
  readonly reason: 'limit' | 'duration' | 'stopped' | 'oom-kill' | 'command-exit';
  /** What the command line would exit with. */
  readonly exitStatus: number;
  /** Absent with no allocator. */
  readonly peakBytes?: number;
  readonly summary: readonly string[];
}
