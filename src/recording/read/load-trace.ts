import { type RunFacts, STALL_AND_HARM_SERIES, type Trace } from '../../core/trace.js';
import { KIB } from '../../core/units.js';
import { BUILT_IN_OBSERVERS } from '../../observers/all-observers.js';
import { RowMaker } from '../../tracker/row-maker.js';
import { readRunFile } from './read-file.js';
import { type StoredSample, toSample } from './recording-parser.js';
import { replaySettings } from './replay-settings.js';
import { SeriesTable } from './series-table.js';

/** The readings that a row log's columns stand for, with the factor between them. */
const READING_OF_COLUMN: Record<string, [reading: string, factor: number]> = {
  mem_total: ['MemTotal', KIB],
  mem_avail: ['MemAvailable', KIB],
  swp_total: ['SwapTotal', KIB],
  swp_free: ['SwapFree', KIB],
  psi_some: ['psi.some.avg10', 1],
  psi_full: ['psi.full.avg10', 1],
  canary_ms: ['canary.delayMs', 1],
  cg_oom_kill: ['cg.oom_kill', 1],
  late_ms: ['self.lateMs', 1],
};

function addReadingsOfLog(series: Map<string, Float64Array>, sampleCount: number): void {
  for (const [column, [reading, factor]] of Object.entries(READING_OF_COLUMN)) {
    const values = series.get(column);
    if (values)
      series.set(
        reading,
        values.map((value) => value * factor),
      );
  }
  // Both tools leave the swap columns out when there is no swap.
  const hasNoSwap =
    series.has('mem_total') && !['swp_total', 'swp_free', 'swp_pcnt'].some((column) => series.has(column));
  if (hasNoSwap) for (const reading of ['SwapTotal', 'SwapFree']) series.set(reading, new Float64Array(sampleCount));
}

/** Gives every column whose inputs were recorded, as though a row had been printed for each sample. */
function columnDeriver(path: string, facts: RunFacts, table: SeriesTable): (sample: StoredSample) => void {
  const settings = replaySettings(path, facts, {
    showInactive: ['true'],
    showReclaimable: ['true'],
    showFrozen: ['true'],
  });
  const maker = new RowMaker(BUILT_IN_OBSERVERS, settings, 0, () => {});
  let names: string[] | undefined;
  return (sample) => {
    const row = maker.accept(toSample(sample), false) ?? {};
    names ??= Object.keys(row);
    table.set(names, Object.values(row));
  };
}

/** `stall` keeps only what the trigger model and the incidents need, which is several times quicker. */
export async function loadTrace(
  path: string,
  depth: 'everything' | 'stall',
  warn: (text: string) => void,
): Promise<Trace> {
  let isRecording = false;
  let deriveColumns: ((sample: StoredSample) => void) | undefined;
  const isWanted = (name: string): boolean => {
    if (name === '' || name === 'time' || name.startsWith('zones.')) return false;
    return depth === 'everything' || !isRecording || STALL_AND_HARM_SERIES.includes(name);
  };
  const table = new SeriesTable(path, isWanted);
  const { facts, endReason, outsideKill, killMs } = await readRunFile(path, {
    warn,
    onHeader(header) {
      isRecording = true;
      if (depth === 'everything') deriveColumns = columnDeriver(path, header, table);
    },
    onSample(sample) {
      table.addSample(sample.timeMs);
      table.set(sample.fields, sample.values);
      deriveColumns?.(sample);
    },
  });
  const { timeMs, series } = table.finish();
  if (!facts) addReadingsOfLog(series, timeMs.length);
  const endKillMs = endReason === 'oom-kill' ? timeMs.at(-1) : killMs;
  return {
    name: path,
    facts,
    timeMs,
    series,
    outsideKill,
    markedMs: endKillMs === undefined ? [] : [endKillMs],
    endReason: killMs === undefined ? endReason : 'oom-kill',
  };
}
