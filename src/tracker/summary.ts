import { type Column, GAP_MS, type Row, type Sample } from '../core/sample.js';
import { countOf } from '../core/text.js';
import { formatMib, formatSeconds } from '../core/units.js';
import { RunTotals } from '../signals/run-totals.js';
import type { Ending } from './ending.js';
import type { Peak } from './peak.js';
import { StepLog, stepLine } from './stall/step-log.js';

const GAPS_NAMED = 3;
const PEAK_TEXTS: Record<Peak['of'], (size: string) => string> = {
  cgroup: (size) => `Peak of the cgroup: ${size}, page cache included.`,
  process: (size) => `Peak of the command's largest process: ${size}.`,
  bound: (size) => `Peak of the command's largest process: at most ${size}.`,
};

/** Gathers what the end of a run reports. */
export class Summary {
  #columns: readonly Column[] = [];
  #firstRow: Row | undefined;
  endMs = 0;
  readonly #firstFiredMs = new Map<string, number>();
  readonly totals = new RunTotals();
  readonly stepLog = new StepLog();
  #gapCount = 0;
  #longestGaps: { fromMs: number; toMs: number }[] = [];

  /** Keeps the columns that are event signals. */
  setColumns(columns: readonly Column[]): void {
    this.#columns = columns.filter(({ bits, countsEvents }) => bits || countsEvents);
  }

  addSample(sample: Sample): void {
    const { timeMs, readings } = sample;
    if (readings['stall.step'] !== undefined) this.stepLog.add(sample);
    this.totals.add(timeMs, readings['psi.some.total'], readings['canary.delayMs'], readings['canary.waitedMs']);
    if ((readings['self.lateMs'] ?? 0) >= GAP_MS) {
      this.#gapCount++;
      const gaps = [...this.#longestGaps, { fromMs: this.endMs, toMs: timeMs }];
      this.#longestGaps = gaps
        .sort((left, right) => right.toMs - right.fromMs - (left.toMs - left.fromMs))
        .slice(0, GAPS_NAMED);
    }
    this.endMs = timeMs;
  }

  addRow(row: Row): void {
    this.#firstRow ??= row;
    for (let index = 0; index < this.#columns.length; index++) {
      const { name, bits } = this.#columns[index] as Column;
      const value = row[name] ?? 0;
      if (value === 0) continue;
      const fired = bits ? bits.filter((_, bit) => value & (1 << bit)).map((label) => `${name} ${label}`) : [name];
      if (!bits && value <= (this.#firstRow[name] ?? 0)) continue;
      for (const signal of fired) if (!this.#firstFiredMs.has(signal)) this.#firstFiredMs.set(signal, row.time * 1000);
    }
  }

  lines(ending: Ending, frozenMs?: number, peakBytes?: number, peak?: Peak): string[] {
    const lines = [`The run ended after ${formatSeconds(this.endMs)}: ${ending.text}.`];
    const { steps } = this.stepLog;
    lines.push(...steps.map(stepLine));
    if (peakBytes !== undefined) lines.push(`Peak allocated: ${formatMib(peakBytes)}.`);
    if (peak) lines.push(PEAK_TEXTS[peak.of](formatMib(peak.bytes)));
    const { stallMs } = this.totals;
    if (stallMs !== undefined) lines.push(`Tasks stalled on memory for ${formatSeconds(stallMs)}.`);
    if (frozenMs !== undefined)
      lines.push(frozenMs > 0 ? `The canary was frozen for ${formatSeconds(frozenMs)}.` : 'The canary never froze.');
    for (const [signal, timeMs] of steps.length > 0 ? [] : this.#firstFiredMs) {
      lines.push(
        `${signal} first fired at ${formatSeconds(timeMs)}, ${formatSeconds(this.endMs - timeMs)} before the end.`,
      );
    }
    const signals = this.#columns.flatMap(({ name, bits }) => bits?.map((label) => `${name} ${label}`) ?? [name]);
    const quiet = signals.filter((signal) => !this.#firstFiredMs.has(signal));
    if (quiet.length > 0) lines.push(`Never fired: ${quiet.join(', ')}.`);
    if (this.#gapCount > 0) {
      const named = this.#longestGaps.map(
        ({ fromMs, toMs }) => `${formatSeconds(toMs - fromMs)} from ${formatSeconds(fromMs)}`,
      );
      lines.push(
        `The monitor was held up, which left ${countOf(this.#gapCount, 'gap')} in the samples. Longest: ${named.join(', ')}.`,
      );
    }
    return lines;
  }
}
