// Whole calibrations, over kernels, kinds of swap, sizes and users. Each takes about ten minutes; CALIBRATIONS=0,3 picks some.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_TOOL_OPTIONS } from '../../src/analysis/daemons/tool.js';
import type { Dataset } from '../../src/analysis/dataset/dataset.js';
import type { Check } from '../../src/analysis/tuning/check.js';
import { RULE_INPUTS } from '../../src/analysis/tuning/rule-space.js';
import type { RuleTuning } from '../../src/analysis/tuning/rule-tuner.js';
import type { Tuning } from '../../src/analysis/tuning/trigger-tuner.js';
import { loadDataset, recordedEngine } from '../../src/cli/input/dataset-input.js';
import { deskOf } from '../../src/cli/input/tool-input.js';
import { Settings } from '../../src/core/options.js';
import { formatSeconds } from '../../src/core/units.js';
import { Advice } from '../../src/experiments/calibrate/advice.js';
import { type GuestOutput, type GuestSpec, runGuest } from '../guest.js';
import { report } from './harness.js';

const FUSE_MS = 6000;
const FUSE_SLACK_MS = 2000;
const AS_PREDICTED_SHARE = 0.9;

const MACHINES: readonly (GuestSpec & { asUser?: boolean; flags?: string; times?: number })[] = [
  { kernel: '6.12', memoryMib: 768 },
  { kernel: '6.1', memoryMib: 1536, swapMib: 512, asUser: true },
  { kernel: '6.12', memoryMib: 1536, swapMib: 512, zram: true },
  { kernel: '6.1', memoryMib: 1536, times: 3 },
  { kernel: '6.12', memoryMib: 768, swapMib: 256, asUser: true },
  { kernel: '6.1', memoryMib: 768, swapMib: 256, zram: true, asUser: true },
  { kernel: '6.12', memoryMib: 768, swapMib: 256, flags: '-wholeMachine -yes' },
];

type Result = Tuning & { rule: RuleTuning; check: Record<string, Check> };

function datasetIn(folder: string, parts: readonly string[]): Promise<Dataset> {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.jsonl') && parts.some((part) => name.startsWith(`${part}/`)))
    .map((name) => ({ path: join(folder, name) }));
  return loadDataset(files, { settings: new Settings({}), plugins: [] }, RULE_INPUTS);
}

function reportCalibration(guest: GuestOutput, name: string): Check[] {
  const [result] = guest.rows(name) as unknown as Result[];
  report('  A calibration', `${guest.text(`${name}.seconds`).trim()} s`, {
    text: 'completes, and leaves nothing',
    holds: guest.status(name) === 0 && guest.status('bystander') === 0 && guest.text(`${name}.left`) === '',
  });
  for (const [kind, answer] of Object.entries({ trigger: result?.answer, rule: result?.rule.answer })) {
    const check = result?.check[kind];
    const figure = check ? `; ${check.asPredicted} of ${check.runs.length} as predicted` : '';
    report(`    ${kind}`, `${answer?.headline}${figure}`);
  }
  return Object.values(result?.check ?? {});
}

async function reportLongestFreeze(folder: string): Promise<void> {
  const freezes = (await datasetIn(folder, ['runs', 'check'])).runs.flatMap(({ truth }) => truth.freezes ?? []);
  const longestMs = Math.max(...freezes.map(({ startMs, endMs }) => endMs - startMs));
  report(`  The longest of ${freezes.length} freezes`, formatSeconds(longestMs), {
    text: 'the fuse and 2 s',
    holds: longestMs <= FUSE_MS + FUSE_SLACK_MS,
  });
}

/** By the check's own rule for passing. The others had their own triggers armed, so here the model stands in. */
async function reportOnEachOther(folders: readonly string[]): Promise<void> {
  for (const [own, folder] of folders.entries()) {
    const dataset = await datasetIn(folder, ['runs']);
    const desk = await deskOf(dataset, new Settings({}));
    for (const [other, otherFolder] of folders.entries()) {
      if (other === own) continue;
      const advice = new Advice(dataset, recordedEngine(dataset), desk, [], DEFAULT_TOOL_OPTIONS);
      advice.check((await datasetIn(otherFolder, ['runs', 'check'])).runs, 'modelled');
      const checks = Object.entries(advice.checks);
      report(
        `  The advice of ${own + 1} on the runs of ${other + 1}`,
        checks.map(([kind, { asPredicted, runs }]) => `${kind} ${asPredicted} of ${runs.length}`).join(', ') || 'none',
        { text: 'passes', holds: checks.length > 0 && checks.every(([, { hasPassed }]) => hasPassed) },
      );
    }
  }
}

export async function benchCalibrations(): Promise<void> {
  const picked = process.env.CALIBRATIONS?.split(',').map(Number) ?? [...MACHINES.keys()];
  const checks: Check[] = [];
  for (const { asUser, flags = '', times = 1, ...spec } of picked.flatMap((index) => MACHINES[index] ?? [])) {
    const names = Array.from({ length: times }, (_, turn) => `calibration-${turn + 1}`);
    const lines = names.map((name) => {
      const command = `memory-pressure calibrate -format jsonl -out /job/out/${name} ${flags}`;
      return `began=$(date +%s); keep ${name} ${asUser ? `su -l user -c '${command}'` : command}
        echo $(($(date +%s) - began)) >out/${name}.seconds; leftovers ${name}`;
    });
    const guest = await runGuest(
      { ...spec, cgroup: asUser ? 'systemd' : 'v2', hasSlowDisk: true, limitSeconds: 1500 * times },
      ['sleep 9999 & bystander=$!', ...lines, 'keep bystander kill $bystander'].join('\n'),
    );
    console.log(JSON.stringify({ ...spec, asUser, flags }));
    const folders = names.map((name) => guest.path(name));
    checks.push(...names.flatMap((name) => reportCalibration(guest, name)));
    if (flags) for (const folder of folders) await reportLongestFreeze(folder);
    if (times > 1) await reportOnEachOther(folders);
    guest.remove();
  }
  const runs = checks.flatMap((check) => check.runs);
  const count = runs.filter(({ isAsPredicted }) => isAsPredicted).length;
  report('Check runs as predicted', `${count} of ${runs.length}`, {
    text: '90 %',
    holds: runs.length > 0 && count >= AS_PREDICTED_SHARE * runs.length,
  });
}
