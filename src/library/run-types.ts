import type { OtherKill } from '../core/notes.js';
import type { Observer } from '../observers/framework/observer.js';
import type { RunFlags } from '../tracker/run-flags.js';
import type { StallStep } from '../tracker/stall/step-log.js';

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
  readonly reason: 'limit' | 'duration' | 'stopped' | 'oom-kill' | 'fuse' | 'pre-empted' | 'rule' | 'command-exit';
  /** What the command line would exit with. */
  readonly exitStatus: number;
  /** Absent with no allocator. */
  readonly peakBytes?: number;
  /** Absent with no canary. */
  readonly frozenSeconds?: number;
  readonly othersKilled: readonly OtherKill[];
  /** With `stall`. */
  readonly steps?: readonly StallStep[];
  readonly summary: readonly string[];
}
