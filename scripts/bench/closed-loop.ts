// Tunes on the examples, arms the result in fresh runs on the same machine, and sets what happened against the prediction.

import { ownSignals } from '../../src/analysis/detectors/own-signals.js';
import { compare } from '../../src/analysis/scoring/comparison.js';
import type { ScoreFigures } from '../../src/analysis/scoring/score.js';
import { tune } from '../../src/analysis/tuning/tuner.js';
import type { Trace } from '../../src/core/trace.js';
import { loadTrace } from '../../src/recording/read/load-trace.js';
import { examplePaths } from '../long-recording.js';
import { JUDGING, readRun, recordExampleRuns } from './guest-runs.js';
import { report } from './harness.js';

function describe({ caught, missed, leadSeconds, falseAlarms }: Record<keyof ScoreFigures, number | null>): string {
  return `${caught} caught, ${missed} missed, lead ${leadSeconds?.toFixed(1) ?? '-'} s, ${falseAlarms} false`;
}

export async function benchClosedLoop(): Promise<void> {
  const examples = await Promise.all(examplePaths().map((path) => loadTrace(path, 'stall', console.error)));
  const { medium, critical, defaults } = tune(examples, JUDGING, 'privileged');
  if (medium.trigger === null || critical.trigger === null)
    throw new Error('The examples give no trigger. Run npm run examples.');
  const predicted = { medium, critical, default_medium: defaults.medium, default_critical: defaults.critical };
  const armed = Object.entries(predicted).map(([name, { trigger }]) => `-psiTrigger "${name}=${trigger}"`);
  const traces: Trace[] = [];
  await recordExampleRuns(armed.join(' '), async (name, guest) => {
    traces.push({ ...(await readRun(guest.path(`${name}.jsonl`))).trace, name });
  });

  const { entries } = compare(traces, ownSignals(traces), JUDGING);
  for (const [name, prediction] of Object.entries(predicted)) {
    const observed = entries.find(({ standing }) => standing.detector === `trig_${name}`)?.standing;
    if (!observed) throw new Error(`trig_${name} was not armed`);
    const target = name.startsWith('default')
      ? undefined
      : { text: 'warns, and keeps quiet', holds: observed.missed === 0 && observed.falseAlarms === 0 };
    report(
      `${name} "${prediction.trigger}"`,
      `predicted ${describe(prediction)}; observed ${describe(observed)}`,
      target,
    );
  }
  const peaks = traces.map(({ name, series }) => `${name} ${Math.max(...(series.get('psi_some') ?? []))}`);
  report('Highest psi_some in the fresh runs', peaks.join(', '));
}
