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
  const { study, detectors } = await loadForDetectors(
    paths.map((path) => ({ path })),
    request,
    RULE_INPUTS,
  );
  const entries = compare(study.runs, detectors, study.judging.missWeight);
  const standings = entries.map(({ standing }) => standing);
  return {
    study,
    entries,
    standings,
    caveats: study.caveats.join('\n'),
    of: (name) => standingOf(standings, name),
    answer: () => bestDetector(entries, study),
    triggers: (engine = 'privileged') => tuneTriggers(study, engine),
    rule: () => tuneRule(study, 'privileged'),
  };
}
