// Whole calibrations, over kernels, kinds of swap, sizes and users. Each takes about ten minutes; CALIBRATIONS=0,3 picks some.
import type { Check } from '../../src/analysis/answer/check.js';
import { DEFAULT_JUDGING, truthOf } from '../../src/analysis/harm/truth.js';
import type { RuleTuning } from '../../src/analysis/tuning/rule-tuner.js';
import type { Tuning } from '../../src/analysis/tuning/trigger-tuner.js';
import { formatSeconds } from '../../src/core/units.js';
import { type GuestSpec, runGuest } from '../guest.js';
import { readRun } from './guest-runs.js';
import { report } from './harness.js';

const FUSE_MS = 6000;
const FUSE_SLACK_MS = 2000;
const AS_PREDICTED_SHARE = 0.9;

const MACHINES: readonly (GuestSpec & { asUser?: boolean; flags?: string })[] = [
  { kernel: '6.12', memoryMib: 768 },
  { kernel: '6.1', memoryMib: 1536, swapMib: 512, asUser: true },
  { kernel: '6.12', memoryMib: 1536, swapMib: 512, zram: true },
  { kernel: '6.1', memoryMib: 1536 },
  { kernel: '6.12', memoryMib: 768, swapMib: 256, asUser: true },
  { kernel: '6.1', memoryMib: 768, swapMib: 256, zram: true, asUser: true },
  { kernel: '6.12', memoryMib: 768, swapMib: 256, flags: '-wholeMachine -yes' },
];

type Result = Tuning & { rule: RuleTuning; check: Record<string, Check> };

export async function benchCalibrations(): Promise<void> {
  const picked = process.env.CALIBRATIONS?.split(',').map(Number) ?? [...MACHINES.keys()];
  const checks: Check[] = [];
  for (const { asUser, flags = '', ...spec } of MACHINES.filter((_, index) => picked.includes(index))) {
    const command = `memory-pressure calibrate -format jsonl -out /job/out/kept ${flags}`;
    const guest = await runGuest(
      { ...spec, cgroup: asUser ? 'systemd' : 'v2', hasSlowDisk: true, limitSeconds: 1500 },
      `sleep 9999 & bystander=$!; began=$(date +%s)
      keep calibrate ${asUser ? `su -l user -c '${command}'` : command}; echo $(($(date +%s) - began)) >out/seconds
      leftovers calibrate; keep bystander kill $bystander; cd out; ls kept/*/*.jsonl >recordings`,
    );
    const [result] = guest.rows('calibrate') as unknown as Result[];
    const isClean =
      guest.status('calibrate') === 0 && guest.status('bystander') === 0 && guest.text('calibrate.left') === '';
    report(JSON.stringify({ ...spec, asUser, flags }), `${guest.text('seconds').trim()} s`, {
      text: 'completes, and leaves nothing',
      holds: isClean,
    });
    for (const [name, answer] of Object.entries({ trigger: result?.answer, rule: result?.rule.answer })) {
      const check = result?.check[name];
      report(
        `  ${name}`,
        `${answer?.headline}${check ? `; ${check.asPredicted} of ${check.runs.length} as predicted` : ''}`,
      );
    }
    checks.push(...Object.values(result?.check ?? {}));
    let longestMs = 0;
    for (const name of flags ? guest.text('recordings').trim().split('\n') : []) {
      const { freezes = [] } = truthOf((await readRun(guest.path(name))).trace, DEFAULT_JUDGING);
      longestMs = Math.max(longestMs, ...freezes.map(({ startMs, endMs }) => endMs - startMs));
    }
    if (flags)
      report('  The longest freeze', formatSeconds(longestMs), {
        text: 'the fuse and 2 s',
        holds: longestMs <= FUSE_MS + FUSE_SLACK_MS,
      });
    guest.remove();
  }
  const runs = checks.flatMap((check) => check.runs);
  const count = runs.filter(({ isAsPredicted }) => isAsPredicted).length;
  report('Check runs as predicted', `${count} of ${runs.length}`, {
    text: '90 %',
    holds: runs.length > 0 && count >= AS_PREDICTED_SHARE * runs.length,
  });
}
