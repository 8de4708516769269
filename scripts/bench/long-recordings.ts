import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeLongRecording } from '../long-recording.js';
import { writeLongWatch } from '../long-watch.js';
import { elapsedMs, inTurns, MAIN, report, reportRatio } from './harness.js';

/** Parses each line and keeps nothing, with no code of ours. */
const BARE_READING = `import { createReadStream } from 'node:fs'; import { createInterface } from 'node:readline';
  createInterface({ input: createReadStream(process.argv[1]) }).on('line', (line) => JSON.parse(line));`;
const TELL_PEAK = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));`;

/** Returns the peak resident size in MiB. */
function runNode(args: string[]): number {
  const { status, output } = spawnSync(process.execPath, ['--import', TELL_PEAK, ...args], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${output[2]}`);
  return Number(output[3]) / 1024;
}

function benchFile(title: string, path: string, rounds: number, mostMib?: number): void {
  const commands = {
    compare: ['compare'],
    report: ['report', '-out', `${path}.html`, '-force'],
    tune: ['tune'],
    'tune -for rule': ['tune', '-for', 'rule'],
  };
  const peaksMib = new Map<string, number>();
  const timed = Object.entries(commands).map(([name, args]) => [
    name,
    () => elapsedMs(() => peaksMib.set(name, runNode([MAIN, ...args, path]))),
  ]);
  const times: Record<string, number> = inTurns(rounds, {
    bare: () => elapsedMs(() => runNode(['--input-type=module', '--eval', BARE_READING, path])),
    ...Object.fromEntries(timed),
  });
  for (const [name, mib] of peaksMib) {
    reportRatio(`${title}: ${name} / bare reading`, (times[name] ?? 0) / 1000, (times.bare ?? 0) / 1000, 's', 5);
    report(
      '  peak memory',
      `${Math.round(mib)} MiB`,
      mostMib ? { text: `at most ${mostMib} MiB`, holds: mib <= mostMib } : undefined,
    );
  }
}

export function benchLongRecordings(): void {
  const directory = mkdtempSync(join(tmpdir(), 'memory-pressure-bench-'));
  const path = join(directory, 'long.jsonl');
  try {
    benchFile('10 h at 100 ms', writeLongRecording(path, 10), 3);
    benchFile('a week at 1 s', writeLongRecording(path, 7 * 24, 1000), 1, 512);
    const mib = runNode([MAIN, 'report', writeLongRecording(path, 55.5), '-out', `${path}.html`, '-force']);
    report('At the limit, 55 h at 100 ms: report', `opens, in ${Math.round(mib)} MiB`);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** Unpacks each part, and parses nothing. */
const BARE_UNPACKING = `import { readdirSync, readFileSync } from 'node:fs'; import { gunzipSync } from 'node:zlib';
  for (const name of readdirSync(process.argv[1])) gunzipSync(readFileSync(process.argv[1] + '/' + name));`;

export function benchLongWatch(): void {
  for (const days of [30, 90]) {
    const directory = mkdtempSync(join(tmpdir(), 'memory-pressure-bench-'));
    try {
      writeLongWatch(directory, { hours: 24 * days, hoursBetweenTroubles: 48 });
      let mib = 0;
      const { bare = 0, explain = 0 } = inTurns(3, {
        bare: () => elapsedMs(() => runNode(['--input-type=module', '--eval', BARE_UNPACKING, directory])),
        explain: () => elapsedMs(() => (mib = Math.max(mib, runNode([MAIN, 'explain', directory])))),
      });
      reportRatio(`${days} days, ${days / 2} incidents: explain / bare unpacking`, explain / 1000, bare / 1000, 's', 2);
      report('  peak memory', `${Math.round(mib)} MiB`, { text: 'at most 256 MiB', holds: mib <= 256 });
    } finally {
      rmSync(directory, { recursive: true });
    }
  }
}
