import { runGuest } from '../guest.js';
import { quantile, report } from './harness.js';

const FLAGS = '-load thrash -blockSize 32 -showSelf -printInterval 100ms -format jsonl';

/** With a row for every sample, late_ms is each sample's lateness. Plain and recorded runs take turns. */
export async function benchLateness(): Promise<void> {
  const names = [1, 2, 3].flatMap((round) => [`plain${round}`, `recorded${round}`]);
  const script = names.map(
    (name) =>
      `keep ${name} memory-pressure -fuse off ${FLAGS} ${name.startsWith('recorded') ? `-record out/${name}.jsonl` : ''}`,
  );
  for (const kernel of ['6.1', '6.12'] as const) {
    const guest = await runGuest({ kernel, swapMib: 256, limitSeconds: 1500 }, script.join('\n'));
    for (const name of names) {
      const lateMs = guest.rows(name).map((row) => row.late_ms ?? Number.NaN);
      const [p99Ms, worstMs] = [quantile(lateMs, 0.99), Math.max(...lateMs)];
      const holds = p99Ms <= 60 && worstMs <= 400 && guest.text(`${name}.err`).includes('OOM kill of');
      report(`Lateness on ${kernel}, ${name}`, `p99 ${p99Ms} ms, worst ${worstMs} ms, ${lateMs.length} samples`, {
        text: '60 and 400 ms',
        holds,
      });
    }
    guest.remove();
  }
}

/** The usual ulimit -l, and a slow disk, so that code which is not locked is dear. */
export async function benchUserLateness(): Promise<void> {
  const names = ['run1', 'run2', 'run3'];
  const script = names.map(
    (name) => `keep ${name} su user -c 'ulimit -l 8192; exec memory-pressure -fuse off -canary ${FLAGS}'`,
  );
  const guest = await runGuest(
    { kernel: '6.12', swapMib: 256, hasSlowDisk: true, limitSeconds: 1500 },
    script.join('\n'),
  );
  for (const name of names) {
    const lateMs = guest.rows(name).map((row) => row.late_ms ?? Number.NaN);
    const worstMs = Math.max(...lateMs);
    report(
      `An ordinary user's lateness, ${name}`,
      `p99 ${quantile(lateMs, 0.99)} ms, worst ${worstMs} ms, ${lateMs.length} samples`,
      {
        text: '1500 ms',
        holds: worstMs <= 1500 && guest.text(`${name}.err`).includes('OOM kill of'),
      },
    );
  }
  guest.remove();
}
