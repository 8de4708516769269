// Sets the earlyoom preset against the real earlyoom, in the same run.

import { PRESETS } from '../../src/analysis/daemons/all-daemons.js';
import { DEFAULT_JUDGING, truthOf } from '../../src/analysis/harm/truth.js';
import { runGuest } from '../guest.js';
import { LOADS, readRun, SMALL_MACHINE } from './guest-runs.js';
import { report } from './harness.js';

/** Puts earlyoom's first alarm on the recording's own clock. */
const WITNESS = `import { readFileSync } from 'node:fs';
export default { name: 'witness', columns: [], createMeter: () => ({ row: () => ({}) }), sources: [{ gives: 'witness', open: () => ({
  read(readings) { readings.earlyoomFired = Number(readFileSync('/dev/shm/earlyoom', 'utf8').includes('low memory!')); },
}) }] };`;

export async function benchEarlyoom(): Promise<void> {
  const runs = { ramp: LOADS.ramp, thrash: LOADS.thrash, 'no-swap': LOADS.ramp };
  const script = Object.entries(runs).map(
    ([name, flags]) => `${name === 'no-swap' ? 'swapoff /dev/vda' : ''}
      earlyoom --dryrun -r 0 >/dev/shm/earlyoom 2>&1 & daemon=$!
      keep ${name} memory-pressure -plugin witness.mjs -record out/${name}.jsonl ${flags}; kill $daemon`,
  );
  const guest = await runGuest(
    { kernel: '6.1', ...SMALL_MACHINE, files: { 'witness.mjs': WITNESS } },
    script.join('\n'),
  );
  for (const name of Object.keys(runs)) {
    const { trace } = await readRun(guest.path(`${name}.jsonl`));
    const realMs = trace.timeMs[trace.series.get('earlyoomFired')?.indexOf(1) ?? -1] ?? Number.NaN;
    const preset = PRESETS.find((detector) => detector.name === 'earlyoom-1.7-term');
    const presetMs = preset?.detect(trace, truthOf(trace, DEFAULT_JUDGING)).alarms[0] ?? Number.NaN;
    report(`earlyoom-1.7-term / earlyoom, ${name}`, `${presetMs} ms against ${realMs} ms`, {
      text: 'within 1 s',
      holds: Math.abs(presetMs - realMs) <= 1000,
    });
  }
  guest.remove();
}
