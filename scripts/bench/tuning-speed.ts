import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeLongRecording } from '../long-recording.js';
import { DIST, inFreshNode, inTurns, reportRatio } from './harness.js';

interface Cost {
  readonly ms: number;
  readonly peakMb: number;
}

/** Timed inside a fresh process, so that neither side gets credit for Node's start. Tuning includes its reading. */
function costOf(path: string, isTuned: boolean): Cost {
  return inFreshNode<Cost>(`
    import { loadTrace } from '${DIST}/recording/read/load-trace.js'; import { tune } from '${DIST}/analysis/tuning/tuner.js';
    const startMs = performance.now();
    const trace = await loadTrace(${JSON.stringify(path)}, 'stall', console.error);
    if (${isTuned} && tune([trace], { harmMs: 1000, horizonMs: 60000 }, 'privileged').candidates < 10000) process.exit(1);
    console.log(JSON.stringify({ ms: performance.now() - startMs, peakMb: process.resourceUsage().maxRSS / 1000 }));`);
}

export function benchTuningSpeed(): void {
  const directory = mkdtempSync(join(tmpdir(), 'memory-pressure-bench-'));
  try {
    const [oneHour, tenHours] = [1, 10].map((hours) =>
      writeLongRecording(join(directory, `${hours}.jsonl`), hours),
    ) as [string, string];
    const times = inTurns(5, {
      read: () => costOf(oneHour, false).ms,
      tune: () => costOf(oneHour, true).ms,
      long: () => costOf(tenHours, true).ms,
    });
    reportRatio('tune, 10,000 candidates / reading, 1 hour', times.tune, times.read, 'ms', 5);
    reportRatio('tune at 10 hours / at 1 hour: time', times.long, times.tune, 'ms', 10);
    reportRatio(
      'tune at 10 hours / at 1 hour: peak memory',
      costOf(tenHours, true).peakMb,
      costOf(oneHour, true).peakMb,
      'MB',
      10,
    );
  } finally {
    rmSync(directory, { recursive: true });
  }
}
