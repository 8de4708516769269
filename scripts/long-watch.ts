// A watch's folder of any length, for benchmarks and tests: calm hours, and an example's trouble at the end of some.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { DAY_MS, HOUR_MS } from '../src/core/units.js';
import { partName } from '../src/recording/watch-folder.js';
import { examplePaths } from './long-recording.js';

const START_EPOCH_MS = Date.UTC(2030, 0, 1);

export interface LongWatch {
  readonly hours: number;
  readonly hoursBetweenTroubles: number;
  readonly calmIntervalMs?: number;
}

export function writeLongWatch(
  directory: string,
  { hours, hoursBetweenTroubles, calmIntervalMs = 1000 }: LongWatch,
): string {
  const example = examplePaths().find((path) => path.endsWith('/file-thrash.jsonl.gz')) as string;
  const [header, ...lines] = gunzipSync(readFileSync(example))
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const lastFields = lines.findLastIndex(({ type }) => type === 'fields');
  const names: string[] = lines[lastFields].names;
  const trouble: { t: number; v: number[] }[] = lines.slice(lastFields).filter(({ type }) => type === 'sample');
  const [calm = [], free] = [trouble[0]?.v, names.indexOf('MemFree')];
  const troubleMs = trouble.at(-1)?.t ?? 0;
  mkdirSync(directory, { recursive: true });
  for (let hour = 0, runStartMs = 0; hour < hours; hour++) {
    const [startMs, hasTrouble] = [hour * HOUR_MS, hour % hoursBetweenTroubles === hoursBetweenTroubles - 1];
    const watch = {
      run: `run-${runStartMs}`,
      boot: 'boot',
      calmIntervalMs,
      alertIntervalMs: 100,
      seesDaemonKills: true,
    };
    const calmMs = HOUR_MS - (hasTrouble ? troubleMs + 1000 : 0);
    const text = [JSON.stringify({ ...header, watch }), JSON.stringify({ type: 'fields', names })];
    const clocks = { epochMs: START_EPOCH_MS + startMs, utcOffsetMinutes: 0, sinceBootMs: startMs };
    for (let ms = 0; ms < calmMs; ms += calmIntervalMs) {
      const v = calm.with(free, (calm[free] ?? 0) + 4 * (((ms / 1000) % 97) + hour));
      text.push(JSON.stringify({ type: 'sample', t: startMs + ms, v, clocks: ms === 0 ? clocks : undefined }));
    }
    for (const { t, v } of hasTrouble ? trouble : [])
      text.push(JSON.stringify({ type: 'sample', t: startMs + calmMs + t, v }));
    text.push(JSON.stringify({ type: 'end', t: startMs + HOUR_MS, reason: 'continued' }));
    writeFileSync(
      join(directory, partName(hour + 1, clocks.epochMs, !hasTrouble)),
      gzipSync(`${text.join('\n')}\n`, { level: 1 }),
    );
    if (hasTrouble || startMs + HOUR_MS - runStartMs >= DAY_MS) runStartMs = startMs + HOUR_MS;
  }
  return directory;
}
