// The analysis inside the test's own process, which is far quicker than the command.

import { compare } from '../../src/analysis/scoring/comparison.js';
import { bestDetector } from '../../src/analysis/tuning/best-detector.js';
import { RULE_INPUTS } from '../../src/analysis/tuning/rule-space.js';
import { tuneRule } from '../../src/analysis/tuning/rule-tuner.js';
import { tuneTriggers } from '../../src/analysis/tuning/trigger-tuner.js';
import { loadForDetectors } from '../../src/cli/input/detector-input.js';
import { Settings } from '../../src/core/options.js';
import { standingOf } from './recordings.js';

/** `flags` are lists of texts by flag. */
export async function judge(paths, flags = {}) {
  const request = { settings: new Settings(flags), plugins: [] };
  const { dataset, detectors } = await loadForDetectors(
    paths.map((path) => ({ path })),
    request,
    RULE_INPUTS,
  );
  const entries = compare(dataset.runs, detectors, dataset.judging.missWeight);
  const standings = entries.map(({ standing }) => standing);
  return {
    dataset,
    entries,
    standings,
    caveats: dataset.caveats.join('\n'),
    of: (name) => standingOf(standings, name),
    answer: () => bestDetector(entries, dataset),
    triggers: (engine = 'privileged') => tuneTriggers(dataset, engine),
    rule: () => tuneRule(dataset, 'privileged'),
  };
}
