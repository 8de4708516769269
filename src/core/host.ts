import type { Machine } from './trace.js';

/** A machine's settings and daemons, to be looked at and never changed. In a saved tree nothing runs. */
export interface Host {
  readonly machine: Pick<Machine, 'memoryKb' | 'swapKb' | 'swapKinds'>;
  read(path: string): string | undefined;
  /** The names in a folder; none where it is missing. */
  list(directory: string): string[];
  /** The command line of a daemon, or undefined when it is not running. Empty when it cannot be read. */
  commandOf(daemon: string): readonly string[] | undefined;
  /** What a program prints that only reports. Undefined where it is missing or fails. */
  ask(program: string, ...words: string[]): string | undefined;
  /** The home folders whose settings count. */
  readonly homes?: readonly string[];
  /** The cgroup that we run in, from the top of the hierarchy. */
  readonly ownCgroup?: string;
}
