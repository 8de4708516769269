// The result of `tune -for TOOL`, which the terminal, the JSON and the page all show.
import { listOf, quoted } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import type { Dataset } from '../dataset/dataset.js';
import { hasCgroup } from '../incidents/scope.js';
import type { JudgedRun } from '../incidents/truth.js';
import type { Answer } from '../tuning/answer.js';
import type { Installation, Tool } from './tool.js';

export interface Described<V> {
  readonly values: V;
  readonly words: string;
  /** As it is typed. */
  readonly setting: string;
}

export interface ToolTuning<Figures, V> {
  readonly tool: string;
  readonly answer: Answer<Figures>;
  /** What is installed, or else the default. */
  readonly present: Described<V> & {
    readonly source: string;
    readonly isInstalled: boolean;
    readonly isDefault: boolean;
  };
  /** What does best on these very runs, whatever the verdict. */
  readonly bestFit: Described<V> | null;
  readonly settings: readonly { readonly name: string; readonly present: string; readonly bestFit: string | null }[];
  readonly scores: readonly (Figures & { readonly role: string })[];
  readonly candidates: number;
  /** Those of this tool. The dataset's come before them. */
  readonly caveats: readonly string[];
}

export function presentOf<V>(
  tool: Tool<V>,
  installed: Installation<V> | undefined,
  describe: (values: V) => Described<V>,
): ToolTuning<unknown, V>['present'] {
  const present = describe(installed?.values ?? tool.defaults);
  return {
    ...present,
    source: installed?.values ? installed.source : `the default (${tool.defaultsSource})`,
    isInstalled: installed !== undefined,
    isDefault: present.setting === describe(tool.defaults).setting,
  };
}

/** The runs that can speak for a tool. `obstacle` says what to do when there is none. */
export function usableRuns(
  { name, watchesCgroups }: Tool<unknown>,
  dataset: Dataset,
  lackOf: (trace: Trace) => string | undefined,
): { runs: JudgedRun[]; obstacle?: string; caveats: string[] } {
  const ABOUT_CGROUP = `a run about a cgroup cannot tune ${name}, which watches the whole machine`;
  const namesByReason = new Map<string, string[]>();
  const runs = dataset.runs.filter(({ trace }) => {
    const reason = !watchesCgroups && hasCgroup(trace) ? ABOUT_CGROUP : lackOf(trace);
    if (reason) namesByReason.set(reason, [...(namesByReason.get(reason) ?? []), quoted(trace.name)]);
    return !reason;
  });
  const obstacle = namesByReason.has(ABOUT_CGROUP)
    ? `Record the whole machine, with -fuse 3 in place of -memoryMax or -cgroup: ${ABOUT_CGROUP}.`
    : `Make recordings with -record: no run holds what ${name} reads.`;
  return {
    runs,
    obstacle: runs.length === 0 ? obstacle : undefined,
    caveats: [...namesByReason]
      .map(
        ([reason, names]) =>
          `${listOf(names.sort())} ${names.length > 1 ? 'are' : 'is'} left out for ${name}: ${reason}.`,
      )
      .sort(),
  };
}
