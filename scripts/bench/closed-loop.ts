// Tunes on the examples, tries the answers in fresh guests of other sizes and at other rates, and sets that against the prediction.

import type { Standing } from '../../src/analysis/scoring/comparison.js';
import type { ScoreFigures } from '../../src/analysis/scoring/score.js';
import type { Answer } from '../../src/analysis/tuning/answer.js';
import type { RuleTuning } from '../../src/analysis/tuning/rule-tuner.js';
import type { Tuning } from '../../src/analysis/tuning/trigger-tuner.js';
import { SCENARIOS } from '../../src/experiments/scenarios/all-scenarios.js';
import { describeFigures } from '../../src/report/text/narration.js';
import { examplePaths } from '../long-recording.js';
import { recordInGuest, SCENARIO_MACHINE } from './guest-runs.js';
import { recordsOf, report } from './harness.js';

/** The examples have 768 MiB with 256 of swap, and a step every 0.25 s. */
const VARIANTS = [
  { memoryMib: 1024, swapMib: 384, allocInterval: 0.18 },
  { memoryMib: 640, swapMib: 192, allocInterval: 0.33 },
];

function reportAgainst(
  name: string,
  predicted: ScoreFigures,
  answer: Answer | undefined,
  observed: ScoreFigures,
): void {
  const { lowestCatchPercent, highestFalseAlarmsPerHour } = answer?.evidence ?? {};
  const holds =
    (100 * observed.caught) / (observed.caught + observed.missed) >= (lowestCatchPercent ?? 0) &&
    (observed.falseAlarmsPerHour ?? 0) <= (highestFalseAlarmsPerHour ?? Infinity);
  report(name, `${answer ? `${answer.verdict}; ` : ''}predicted: ${describeFigures(predicted)}`);
  report('', `observed: ${describeFigures(observed)}`, answer && { text: 'within the stated bounds', holds });
}

export async function benchClosedLoop(): Promise<void> {
  const [triggers] = recordsOf<Tuning>('tune', ...examplePaths());
  const [rules] = recordsOf<RuleTuning>('tune', '-for', 'rule', ...examplePaths());
  const [ready] = recordsOf<Standing & { answer: Answer }>('compare', ...examplePaths());
  const [trigger, rule] = [triggers?.bestFit.medium?.trigger, rules?.bestFit?.rule];
  if (!triggers || !rules || !ready || !trigger || !rule)
    throw new Error('The examples give no answer. Run npm run examples.');

  const guests = [];
  for (const { allocInterval, ...size } of VARIANTS) {
    const flags = `-allocInterval ${allocInterval} -psiTrigger "tuned=${trigger}"`;
    const runs = SCENARIOS.map(({ name }) => ({ name, flags: `-scenario ${name} ${flags}` }));
    guests.push(await recordInGuest({ kernel: '6.12', ...SCENARIO_MACHINE, ...size }, runs));
  }
  const paths = guests.flatMap((guest) => SCENARIOS.map(({ name }) => guest.path(`${name}.jsonl`)));
  const standings = recordsOf<Standing & ScoreFigures>('compare', '-rule', `rule:${rule}`, ...paths);
  for (const guest of guests) guest.remove();

  const tried: [detector: string, title: string, answer: Answer | undefined][] = [
    ['rule', rule, rules.answer],
    ['trig_tuned', trigger, triggers.answer],
    [ready.detector, ready.detector, ready.answer],
    ['psi_trig-medium', 'the default trigger', undefined],
  ];
  for (const [detector, title, answer] of tried) {
    const observed = standings.find((standing) => standing.detector === detector);
    if (!observed) throw new Error(`${detector} was not scored`);
    reportAgainst(title, answer?.heldOut ?? (triggers.defaults.medium as ScoreFigures), answer, observed);
  }
}
