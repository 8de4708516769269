// Apart from the public functions, so that their types need none of Node's.
import { Failure } from '../core/errors.js';
import type { Option, OptionTexts } from '../core/options.js';
import type { Row } from '../core/sample.js';
import { requireLinux } from '../kernel/proc/system.js';
import type { Observer } from '../observers/framework/observer.js';
import { checkPlugin } from '../observers/framework/plugins.js';
import { planRun } from '../tracker/plan.js';
import { Run } from '../tracker/run.js';
import { liveSettings, RUN_OPTIONS } from '../tracker/run-flags.js';
import type { RunOptions, RunOutcome } from './run-types.js';

type Note = (text: string) => void;

function textsOf(flags: object, known: readonly Option[]): OptionTexts {
  const given = Object.entries(flags).filter(([, value]) => value !== undefined);
  const isRepeatable = (flag: string): boolean =>
    known.some((declared) => declared.flag === flag && declared.repeatable);
  return Object.fromEntries(
    given.map(([flag, value]) => [flag, isRepeatable(flag) ? [value].flat().map(String) : [String(value)]]),
  );
}

/** A run that has begun. */
export interface StartedRun {
  readonly live: Run;
  readonly outcome: Promise<RunOutcome>;
  stop(): void;
}

export function startRun(options: RunOptions, onRow: (row: Row, isLast: boolean, note: Note) => void): StartedRun {
  requireLinux('A run');
  const { command, plugins: unchecked = [], pluginOptions, signal, onNote, ...flags } = options;
  const plugins: Observer[] = [];
  for (const plugin of unchecked) plugins.push(checkPlugin(plugin, `plugins[${plugins.length}]`, plugins));
  const known = [...RUN_OPTIONS, ...plugins.flatMap((plugin) => plugin.options ?? [])];
  const settings = liveSettings(textsOf({ ...pluginOptions, ...flags }, known)).validate(known);
  const said = new Set<string>();
  const note: Note = (text) => {
    if (!said.has(text)) onNote?.(text);
    said.add(text);
  };
  const live = new Run(planRun(settings, plugins, command, note), {
    note,
    tell: (text) => onNote?.(text),
    // The process is the caller's, so its memory, priority and OOM score are left alone.
    protectsProcess: false,
    sharesThread: true,
    onRow: (row, _, isLast) => onRow(row, isLast, note),
  });
  const stop = (): void => void live.end({ reason: 'stopped', text: 'stopped by its caller', exitStatus: 0 });
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  const outcome = live
    .execute()
    .finally(() => signal?.removeEventListener('abort', stop))
    .then(({ reason, text, exitStatus, peakBytes, frozenMs, othersKilled, steps, summary }): RunOutcome => {
      if (reason === 'failed' || reason === 'killed') throw new Failure(text, exitStatus);
      const frozenSeconds = frozenMs && frozenMs / 1000;
      return { reason, exitStatus, peakBytes, frozenSeconds, othersKilled, ...(steps && { steps }), summary };
    });
  return { live, outcome, stop };
}
