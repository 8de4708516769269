// Twenty runs in a row to the OOM kill, each checked against the kernel's own log.
import { loadTrace } from '../../src/recording/read/load-trace.js';
import { runGuest } from '../guest.js';
import { report } from './harness.js';

const RUN_COUNT = 20;
const LOADS = [
  '-load ramp',
  '-load thrash -canary',
  '-load shmem -showEstimates',
  '-load burst -initialSize 300',
  '-fill random -hugePages -showProcess',
  '-load thrash -memoryMax 100 -swapMax 40 -canary',
  '-load shmem -memoryMax 100 -swapMax 0',
];

export async function benchSoak(): Promise<void> {
  const names = Array.from({ length: RUN_COUNT }, (_, index) => `run${index}`);
  const script = names.map((name, index) => {
    const command = `memory-pressure -fuse off -blockSize 64 -allocInterval 0.3 -record out/${name}.jsonl ${LOADS[index % LOADS.length]}`;
    // Every fifth is made with no privilege, and so with no protection.
    const isUser = index % 5 === 4 && !command.includes('memoryMax');
    return `keep ${name} ${isUser ? `su user -c '${command}'` : command}; dmesg -c | grep 'Killed process' >out/${name}.kills; leftovers ${name}`;
  });
  const guest = await runGuest({ kernel: '6.12', memoryMib: 384, swapMib: 96, limitSeconds: 1500 }, script.join('\n'));
  const failed: string[] = [];
  for (const name of names) {
    const warnings: string[] = [];
    const { endReason } = await loadTrace(guest.path(`${name}.jsonl`), (text) => warnings.push(text));
    const isVerdictRight =
      guest.text(`${name}.err`).includes('OOM kill of the allocator') &&
      guest.text(`${name}.kills`).includes('oom_score_adj:1000');
    const isClean = guest.status(name) === 0 && guest.text(`${name}.left`) === '' && warnings.length === 0;
    if (!isVerdictRight || !isClean || endReason !== 'oom-kill') failed.push(name);
  }
  guest.remove();
  report(
    'Runs to OOM: alive, right, clean, recorded',
    `${RUN_COUNT - failed.length} of ${RUN_COUNT} ${failed.join(' ')}`,
    { text: 'all', holds: failed.length === 0 },
  );
}
