// Reads the recordings and logs of `experiment -group`.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { withoutCopies } from '../../analysis/dataset/copies.js';
import { FIGURE_SERIES, runFiguresOf } from '../../analysis/scoring/run-figures.js';
import { spreadOf, type VariantRuns, valuesOf } from '../../analysis/scoring/variant-comparison.js';
import { attempt, causeText, Failure, UsageError } from '../../core/errors.js';
import { listOf, quoted } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import { formatDuration } from '../../core/units.js';
import type { Pair } from '../../experiments/experiment/variants.js';
import { loadTrace } from '../../recording/read/load-trace.js';
import { loadWatchFolder } from '../../recording/read/watch-runs.js';
import { partsAmong } from '../../recording/watch-folder.js';
import { withLogsJoined } from './joined-logs.js';

type Warn = (text: string) => void;

const LOADING = { isWanted: (name: string): boolean => FIGURE_SERIES.includes(name) };
const UNLIKE_LENGTH_FACTOR = 2;

const isFolder = (path: string): boolean => attempt(() => statSync(path).isDirectory()) ?? false;

/** In a folder, a file that cannot be read is left out. */
async function tracesAt(path: string, warn: Warn): Promise<Trace[]> {
  if (!isFolder(path)) return [await loadTrace(path, warn, LOADING)];
  let names: string[];
  try {
    names = readdirSync(path).filter((name) => !name.startsWith('.'));
  } catch (error) {
    throw new UsageError(`${quoted(path)} cannot be read (${causeText(error)}). Check its permissions.`);
  }
  if (partsAmong(names).length > 0) return loadWatchFolder(path, warn, LOADING);
  const [traces, unread] = [[] as Trace[], [] as string[]];
  for (const file of names
    .sort()
    .map((name) => join(path, name))
    .filter((each) => !isFolder(each))) {
    await loadTrace(file, warn, LOADING).then(
      (trace) => traces.push(trace),
      (error) => {
        if (!(error instanceof Failure)) throw error;
        unread.push(quoted(file));
      },
    );
  }
  if (traces.length === 0)
    throw new UsageError(`${quoted(path)} holds no recording or log that can be read. Name a file in it to see why.`);
  if (unread.length > 0)
    warn(
      `${listOf(unread)} cannot be read as a run, and ${unread.length > 1 ? 'are' : 'is'} left out. Name one alone to see why`,
    );
  return traces;
}

/** Paths under one name are one group. */
export async function loadGroups(pairs: readonly Pair[], warn: Warn): Promise<VariantRuns[]> {
  const byName = new Map<string, Trace[]>();
  for (const [name, path] of pairs) byName.set(name, [...(byName.get(name) ?? []), ...(await tracesAt(path, warn))]);
  const onCopy = (copy: Trace, kept: Trace): void =>
    warn(`${quoted(copy.name)} holds the same run as ${quoted(kept.name)}, which counts once`);
  const groups = [...byName].map(([variant, traces]) => ({
    variant,
    runs: withoutCopies(withLogsJoined(traces, warn), onCopy).map(runFiguresOf),
  }));
  const lengths = groups.map(
    ({ runs }) =>
      spreadOf(
        valuesOf(
          runs.filter(({ isJob }) => !isJob),
          'seconds',
        ),
      ).median ?? Number.NaN,
  );
  const [least, most] = [Math.min(...lengths), Math.max(...lengths)];
  if (most > UNLIKE_LENGTH_FACTOR * least)
    warn(
      `the groups' runs last from ${formatDuration(1000 * least)} to ${formatDuration(1000 * most)}, so their totals compare only if each did the same work`,
    );
  return groups;
}
