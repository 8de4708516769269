// npm run examples: records examples/ anew, one scenario in each guest.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { recordExampleRuns } from './bench/guest-runs.js';

const directory = new URL('../examples/', import.meta.url);
mkdirSync(directory, { recursive: true });
await recordExampleRuns('', (name, guest) => {
  writeFileSync(
    new URL(`${name}.jsonl.gz`, directory),
    gzipSync(readFileSync(guest.path(`${name}.jsonl`)), { level: 9 }),
  );
  console.log(`${name}: ${/The run ended.*/.exec(guest.text(`${name}.err`))?.[0]}`);
});
