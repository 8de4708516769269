// The answer of `compare`. Picking the first of a ranking is tuning too, so it is also tried on runs that had no say.
import { DEFAULT_TRIGGERS } from '../../core/trigger.js';
import type { Dataset } from '../dataset/dataset.js';
import type { Entry } from '../scoring/comparison.js';
import { compareScores, type Score, subtractScore } from '../scoring/score.js';
import { type Answer, answerOf, type Candidate } from './answer.js';
import { heldOutScore } from './verdict.js';

function candidateOf({ detector: { name, words, definition } }: Entry): Candidate {
  return {
    words: name === definition ? name : `${name}, ${words ? `which is ${words}` : `whose rule is ${definition}`}`,
  };
}

export function bestDetector(entries: readonly Entry[], { runs, judging: { missWeight } }: Dataset): Answer {
  const ranked = entries.filter(({ standing }) => standing.group === 1);
  const seenRuns = ranked[0]?.scoredRuns ?? runs;
  const scores = ranked.map(({ detector, outcomes, total }) => ({
    name: detector.name,
    total,
    byRun: outcomes.flatMap((outcome) => ('detection' in outcome ? [outcome.detection.score] : [])),
  }));
  // Ties go by name, since the ranking's own order has seen the run that is held out.
  scores.sort((left, right) => (left.name < right.name ? -1 : 1));
  const heldOut = heldOutScore(seenRuns, (held) => {
    const folds = scores.map(({ total, byRun }) => ({
      held: byRun[held],
      rest: subtractScore(total, byRun[held] as Score),
    }));
    return folds
      .filter(({ rest }) => rest.caught > 0)
      .sort((left, right) => compareScores(left.rest, right.rest, missWeight))[0]?.held;
  });
  const best = ranked.find(({ total }) => total.caught > 0);
  const standard = ranked.find(
    ({ detector }) => detector.name === 'psi_trig-medium' && detector.definition.endsWith(DEFAULT_TRIGGERS.medium),
  );
  const question = {
    noun: 'ready-made detector',
    bestFit: best && candidateOf(best),
    theDefault: standard && candidateOf(standard),
    otherwise: 'Search other thresholds with tune, and stall and memory together with tune -for rule.',
  };
  return answerOf(question, { ownRuns: best?.total, heldOut, ofDefault: standard?.total }, seenRuns, missWeight);
}
