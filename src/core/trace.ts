import type { OptionTexts } from './options.js';

/** What shapes a machine's behaviour under pressure. Nothing here identifies it. `null` is unknown. */
export interface Machine {
  readonly kernel: string | null;
  readonly memoryKb: number | null;
  readonly swapKb: number | null;
  readonly swapKinds: readonly ('zram' | 'disk')[];
  readonly swappiness: number | null;
  readonly zswap: boolean | null;
  readonly hugePages: string | null;
  readonly mglru: boolean | null;
  readonly cpuCount: number | null;
}

/** The facts of a run that its samples do not hold. */
export interface RunFacts {
  readonly machine: Machine;
  /** The kernel's timer tick. */
  readonly jiffyMs: number | null;
  readonly cgroup: { readonly version: 1 | 2; readonly isContained: boolean; readonly hasOwnPressure: boolean } | null;
  /** A kind of -load, or `command`; `null` for a passive run. */
  readonly load: string | null;
  /** What 100% stood for in a size. */
  readonly reachBytes: number;
  readonly options: OptionTexts;
  /** The kernel strings as armed, by name. */
  readonly triggers: Readonly<Record<string, string>>;
  readonly isPrivileged: boolean;
}

/** A load's death by SIGTERM or SIGKILL that was not the kernel's doing. */
export interface OutsideKill {
  readonly signal: string;
  /** The OOM daemons that may have sent it. */
  readonly daemons: readonly string[];
  /** Whether the one daemon's own record says so. */
  readonly isConfirmed: boolean;
}

/** A whole run in memory, by column. */
export interface Trace {
  readonly name: string;
  /** Absent for a row log. */
  readonly facts?: RunFacts;
  /** It never falls. */
  readonly timeMs: Float64Array;
  /** Raw readings and columns by name, each as long as `timeMs`. NaN is a missing value. */
  readonly series: ReadonlyMap<string, Float64Array>;
  /** Incidents that no series shows: those that the file's end or the user tells of. */
  readonly markedMs: readonly number[];
  /** Absent when the file does not say how the run ended. */
  readonly endReason?: string;
  readonly outsideKill?: OutsideKill;
}

/** The readings that the trigger model and the search for incidents need. */
export const STALL_AND_HARM_SERIES: readonly string[] = [
  'psi.some.total',
  'psi.full.total',
  'canary.delayMs',
  'canary.waitedMs',
  'oom_kill',
  'cg.oom_kill',
  'self.lateMs',
  'MemTotal',
  'MemAvailable',
];
