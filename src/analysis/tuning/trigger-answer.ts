import { parseTrigger, triggerInWords } from '../../core/trigger.js';
import { type Answer, answerOf, type Candidate } from '../answer/answer.js';
import { describeFigures, triggerFlag } from '../scoring/narration.js';
import { figuresOf } from '../scoring/score.js';
import type { Level } from './choice.js';
import type { LevelResult, Search } from './trigger-levels.js';

export function answerOfLevels(
  { runs, engine, missWeight }: Search,
  { medium, critical }: Record<Level, LevelResult>,
): Answer {
  const { trigger: criticalTrigger, verdict: criticalVerdict } = critical.suggestion;
  const isTrusted = criticalTrigger !== null && (criticalVerdict === 'use' || criticalVerdict === 'keep-default');
  const candidateOf = ({ trigger }: { trigger: string }): Candidate => ({
    words: triggerInWords(parseTrigger(trigger)),
    setting: [triggerFlag('medium', trigger), ...(isTrusted ? [triggerFlag('critical', criticalTrigger)] : [])].join(
      ' ',
    ),
  });
  const question = {
    noun: 'PSI trigger',
    bestFit: medium.bestFit ? candidateOf(medium.bestFit) : undefined,
    theDefault:
      runs.length > 0 && medium.defaultWords
        ? { ...candidateOf(medium.ofDefault), words: medium.defaultWords }
        : undefined,
    otherwise: 'Search stall and available memory together, with tune -for rule.',
  };
  const answer = answerOf(question, medium.trial, runs, missWeight);
  if (answer.setting === null) return answer;
  const unseen = criticalVerdict === 'use' ? critical.trial.heldOut : critical.trial.ofDefault;
  const ofCritical =
    isTrusted && unseen
      ? `${triggerInWords(parseTrigger(criticalTrigger))}; on unseen runs it ${describeFigures(figuresOf(unseen))}`
      : 'no stricter trigger held up on unseen runs';
  const holdsFor =
    engine === 'privileged'
      ? 'a program with CAP_SYS_RESOURCE; for any other, add -unprivileged'
      : 'a program without CAP_SYS_RESOURCE';
  return { ...answer, details: [...answer.details, ['Critical level', ofCritical], ['Holds for', holdsFor]] };
}
