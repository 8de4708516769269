// Runs of -stall beside a reader that is not ours, for the guest test and the benchmark.
import { loadTrace } from '../src/recording/read/load-trace.js';
import type { GuestOutput } from './guest.js';
import { PROGRAMS } from './perl-programs.js';

export interface StaircaseRun {
  readonly name: string;
  readonly levels: readonly number[];
  readonly stepSeconds: number;
  readonly flags?: string;
  /** Shell commands that the command starts beside the reader. */
  readonly beside?: string;
}

export const STAIRCASE_FILES = { 'totals.pl': PROGRAMS.totals };
export const BUSY_ON_EACH_CPU = 'for cpu in 0 1; do taskset -c $cpu perl -e "1 while 1" & done;';
const WINDOW_MS = 2000;

export const staircaseCommand = ({ name, levels, stepSeconds, flags = '', beside = '' }: StaircaseRun): string =>
  `keep ${name} memory-pressure -stall ${levels.join()} -stepTime ${stepSeconds} -format jsonl -printInterval 1 ${flags} \\
    -record out/${name}.jsonl -summary out/${name}.json -- sh -c '${beside} exec perl totals.pl >out/${name}.totals'`;

/** For each step, the reader's level over every 2 s from 2 s after the step began. */
export async function windowsOf(guest: GuestOutput, { name, levels, stepSeconds }: StaircaseRun): Promise<number[][]> {
  const zeroMs = (await loadTrace(guest.path(`${name}.jsonl`), console.error)).start?.sinceBootMs ?? Number.NaN;
  const readings = guest
    .text(`${name}.totals`)
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number) as [atMs: number, totalUs: number]);
  const totalAt = (atMs: number): number => {
    const next = readings.findIndex(([readMs]) => readMs >= atMs);
    const [[fromMs, fromUs] = [0, Number.NaN], [toMs, toUs] = [0, Number.NaN]] = [readings[next - 1], readings[next]];
    return fromUs + ((toUs - fromUs) * (atMs - fromMs)) / (toMs - fromMs);
  };
  return levels.map((_, step) => {
    const startMs = zeroMs + 1000 * step * stepSeconds;
    return readings
      .filter(([atMs]) => atMs >= startMs + 2 * WINDOW_MS && atMs <= startMs + 1000 * stepSeconds)
      .map(([atMs, totalUs]) => (totalUs - totalAt(atMs - WINDOW_MS)) / WINDOW_MS / 10);
  });
}
