// npm run examples: records examples/ anew in a guest.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { LOADS, recordInGuest, SMALL_MACHINE } from './bench/guest-runs.js';

const EXAMPLES = {
  'harmful-ramp': LOADS.ramp,
  'harmful-thrash': LOADS.thrash,
  'harmful-shmem': LOADS.shmem,
  'harmless-cache': LOADS.cache,
  'harmless-stream': LOADS.steady,
};

const runs = Object.entries(EXAMPLES).map(([name, flags]) => ({ name, flags }));
// cgroup v1, so that its pressure levels are among the detectors.
const guest = await recordInGuest({ kernel: '6.1', cgroup: 'v1', ...SMALL_MACHINE }, runs);
const directory = new URL('../examples/', import.meta.url);
mkdirSync(directory, { recursive: true });
for (const { name } of runs) {
  writeFileSync(
    new URL(`${name}.jsonl.gz`, directory),
    gzipSync(readFileSync(guest.path(`${name}.jsonl`)), { level: 9 }),
  );
  console.log(`${name}: ${/The run ended.*/.exec(guest.text(`${name}.err`))?.[0]}`);
}
guest.remove();
