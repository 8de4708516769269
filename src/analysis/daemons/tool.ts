// What every tool that `tune -for` writes settings for has in common.
import type { Host } from '../../core/host.js';
import type { JudgedRun } from '../incidents/truth.js';

export interface ToolOptions {
  readonly scrapeSeconds: number;
  /** The service to write a drop-in for. Without it, all. */
  readonly unit?: string;
}

export const DEFAULT_TOOL_OPTIONS: ToolOptions = { scrapeSeconds: 15 };

/** A tool as it is set up on a machine. */
export interface Installation<V> {
  /** Absent when its settings cannot be made out; `problems` then says why. */
  readonly values?: V;
  /** Where the values come from: "the running daemon", or a path. */
  readonly source: string;
  readonly isRunning: boolean;
  /** Why it protects less than its owner would think. */
  readonly problems: readonly { readonly detail: string; readonly remedy: string }[];
  /** What the model leaves out of these settings, or what else a change of them would touch. */
  readonly caveats: readonly string[];
  /** The texts of its files, by path. */
  readonly files: ReadonlyMap<string, string>;
}

export interface SettingsFile {
  /** In the folder of `-out`. */
  readonly name: string;
  /** Where it is installed. Absent for one that is only used where it lies. */
  readonly path?: string;
  /** An object is written as YAML. */
  readonly content: string | object;
}

export interface Install {
  readonly files: readonly SettingsFile[];
  /** The commands that make the tool take up its files, after installing and after undoing. */
  readonly reload: readonly string[];
  /** What is left for the user to do. */
  readonly remarks?: readonly string[];
}

export interface Tool<V> {
  /** As `-for` takes it. */
  readonly name: string;
  readonly defaults: V;
  /** Whose defaults they are. */
  readonly defaultsSource: string;
  /** Runs about a cgroup can tune it. */
  readonly watchesCgroups?: boolean;
  /** Undefined where it is not installed. */
  find?(host: Host, options: ToolOptions): Installation<V> | undefined;
  /** As they are typed. */
  setting(values: V): string;
  write(values: V, installed: Installation<V> | undefined, options: ToolOptions, runs: readonly JudgedRun[]): Install;
}
