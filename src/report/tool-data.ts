// The daemons' part of the page: their answers, and the readings that their thresholds are dragged over.

import type { Values } from '../analysis/daemons/kill/kill-model.js';
import { knobsOn } from '../analysis/daemons/kill/kill-tuning.js';
import { isHot, type Loop } from '../analysis/daemons/kill/polling.js';
import { type Field, Readings, readingsOf } from '../analysis/daemons/kill/readings.js';
import type { ToolResult } from '../analysis/daemons/tool-tuning.js';
import type { Dataset } from '../analysis/dataset/dataset.js';
import type { KillFigures, ScoreFigures } from '../analysis/scoring/figures.js';
import { type ToolTuning, toolTuningOf } from './answers/tool-answer.js';

export type ToolData = { readonly name: string } & (
  | { readonly kind: 'alert'; readonly tuning: ToolTuning<ScoreFigures, unknown> }
  | {
      readonly kind: 'killer';
      readonly tuning: ToolTuning<KillFigures, Values>;
      /** The keys of the knobs that these runs can tune, and the indexes of those runs. */
      readonly knobs: readonly string[];
      readonly runs: readonly number[];
      readonly syntax?: string;
    }
);

export interface PackedReadings {
  readonly stepsMs: readonly number[];
  /** A value, and for how many samples it stands, in turn. `null` is NaN. */
  readonly columns: Partial<Record<Field, readonly (number | null)[]>>;
  readonly afterGaps: readonly number[];
}

/** With more samples near a kill than this, the page would be too large and too slow to drag. */
const MOST_SAMPLES = 60_000;
/** JSON has no Infinity. */
const LONG_AGO_SECONDS = 31;

/** These are only held against whole numbers, so the page can do without their fractions. */
const COARSER: Partial<Record<Field, (value: number) => number>> = {
  secondsSinceReclaim: (seconds) => Math.min(LONG_AGO_SECONDS, Math.ceil(seconds)),
  stallPercent: Math.ceil,
};

function packColumn(field: Field, values: Float64Array, indexes: readonly number[]): (number | null)[] {
  const packed: (number | null)[] = [];
  for (const index of indexes) {
    const raw = values[index] as number;
    const value = Number.isNaN(raw) ? null : (COARSER[field]?.(raw) ?? raw);
    if (packed.length > 0 && packed.at(-2) === value) packed.push((packed.pop() as number) + 1);
    else packed.push(value, 1);
  }
  return packed;
}

/** Where none of `loops` could act, the model looks only at a block's first sample and at the one before a gap. The run's last is kept for the drawing. */
function packReadings(
  { blocks, samples }: Readings,
  loops: readonly Loop[],
  fields: ReadonlySet<Field>,
): PackedReadings | null {
  const indexes: number[] = [];
  for (const block of blocks) {
    const isKept = loops.some((loop) => isHot(loop, block));
    for (let index = block.from; index < block.to; index++)
      if (isKept || index === block.from || (index === block.to - 1 && (block.endsInGap || block === blocks.at(-1))))
        indexes.push(index);
    if (indexes.length > MOST_SAMPLES + blocks.length) return null;
  }
  const { timeMs, columns, afterGaps } = samples;
  return {
    stepsMs: indexes.map((index, at) => (timeMs[index] as number) - (timeMs[indexes[at - 1] ?? -1] ?? 0)),
    columns: Object.fromEntries(
      [...fields].flatMap((field) => (columns[field] ? [[field, packColumn(field, columns[field], indexes)]] : [])),
    ),
    afterGaps: indexes.flatMap((index, at) => (afterGaps.has(index) ? [at] : [])),
  };
}

export function unpackReadings({ stepsMs, columns, afterGaps }: PackedReadings): Readings {
  const timeMs = Float64Array.from(stepsMs);
  for (let index = 1; index < timeMs.length; index++)
    timeMs[index] = (timeMs[index] as number) + (timeMs[index - 1] as number);
  const unpack = (packed: readonly (number | null)[]): Float64Array => {
    const values = new Float64Array(timeMs.length);
    for (let at = 0, from = 0; at < packed.length; from += packed[at + 1] as number, at += 2)
      values.fill(packed[at] ?? Number.NaN, from, from + (packed[at + 1] as number));
    return values;
  };
  return new Readings({
    timeMs,
    columns: Object.fromEntries(Object.entries(columns).map(([field, packed]) => [field, unpack(packed)])),
    afterGaps: new Set(afterGaps),
  });
}

/** The readings are by run, and null for one that no daemon is dragged over, or that is too long for that. */
export function toolsDataOf(
  results: readonly ToolResult[],
  { runs, judging }: Dataset,
): { tools: ToolData[]; readings: (PackedReadings | null)[] } {
  const mostEager: Loop[] = [];
  const fields = new Set(results.flatMap(({ tool }) => (tool.kind === 'killer' ? tool.fields : [])));
  const tools = results.map((result): ToolData => {
    const [{ name, tool, tuned }, tuning] = [result, toolTuningOf(result, judging.missWeight)];
    if (tool.kind === 'alert') return { name, kind: tool.kind, tuning } as ToolData;
    const [knobs, present] = [knobsOn(tool, tuned.runs), tuning.present.values as Values];
    const eager = Object.fromEntries(knobs.map(({ key, ladder }) => [key, ladder.at(-1) as number]));
    mostEager.push(...tool.loops(present), ...tool.loops({ ...present, ...eager }));
    const indexes = tuned.runs.map((own) => runs.findIndex(({ trace }) => trace.name === own.trace.name));
    const { kind, syntax } = tool;
    return { name, kind, syntax, tuning, knobs: knobs.map(({ key }) => key), runs: indexes } as ToolData;
  });
  return {
    tools,
    readings: runs.map(({ trace }, index) =>
      tools.some((tool) => tool.kind === 'killer' && tool.runs.includes(index))
        ? packReadings(readingsOf(trace), mostEager, fields)
        : null,
    ),
  };
}
