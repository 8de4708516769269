import type { Trace } from '../../core/trace.js';
import { counterDetector, type Detector, maskDetector, ruleDetector } from './detector.js';
import { parseRule } from './rule-syntax.js';

const MASKS = {
  psi_trig: ['medium', 'critical'],
  cgroups: ['low', 'medium', 'critical'],
  lowmem: ['first', 'second', 'deny'],
};

/** A column that is a level has no alarm of its own, so each gets a round threshold. -rule tries others. */
const LEVELS = {
  mem_pcnt: 'mem_pcnt > 90',
  mem_avail_est: 'mem_avail_est < 0.1 * mem_total',
  swp_pcnt: 'swp_pcnt > 50',
  swp_flts_mult: 'swp_flts_mult > 10',
  swp_tend: 'swp_tend >= 100',
  psi_some: 'psi_some > 10',
  psi_full: 'psi_full > 10',
  cg_usage: 'cg_usage > 0.9 * cg_limit',
};

/** A detector for each of our own signals, with the extra triggers that these runs armed. */
export function ownSignals(traces: readonly Trace[]): Detector[] {
  const namedTriggers = new Set(
    traces.flatMap(({ series }) => [...series.keys()].filter((name) => name.startsWith('trig_'))),
  );
  return [
    ...Object.entries(MASKS).flatMap(([column, labels]) =>
      labels.map((label, bit) => maskDetector(column, bit, label)),
    ),
    ...[...namedTriggers, 'cg_high', 'cg_max'].map(counterDetector),
    ...Object.entries(LEVELS).map(([name, text]) => ruleDetector(name, parseRule(text))),
  ];
}
