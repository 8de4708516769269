import { parseTrigger, triggerInWords } from '../../core/trigger.js';
import { describeFigures, triggerFlag } from '../../report/text/narration.js';
import { figuresOf, type Score } from '../scoring/score.js';
import { type Answer, answerOf, type Candidate } from './answer.js';
import type { Level } from './choice.js';
import type { LevelResult, Search } from './trigger-levels.js';

/** Of a level's advice, on runs that it was not tuned on. */
function unseenScore({ suggestion: { verdict }, trial }: LevelResult): Score | undefined {
  return { use: trial.heldOut, 'keep-default': trial.ofDefault }[verdict as string];
}

/** A critical trigger is advised only where it is at least as certain as the medium one. */
function criticalAdvice({ medium, critical }: Record<Level, LevelResult>): { flag: string; text: string } | undefined {
  const [{ trigger }, unseen] = [critical.suggestion, unseenScore(critical)];
  if (trigger === null || !unseen || unseen.falseAlarms > (unseenScore(medium)?.falseAlarms ?? 0)) return undefined;
  const text = `${triggerInWords(parseTrigger(trigger))}; on unseen runs it ${describeFigures(figuresOf(unseen))}`;
  return { flag: triggerFlag('critical', trigger), text };
}

export function answerOfLevels({ runs, engine, missWeight }: Search, results: Record<Level, LevelResult>): Answer {
  const [{ medium }, critical] = [results, criticalAdvice(results)];
  const candidateOf = ({ trigger }: { trigger: string }): Candidate => ({
    words: triggerInWords(parseTrigger(trigger)),
    setting: [triggerFlag('medium', trigger), critical?.flag].filter(Boolean).join(' '),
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
  const ofCritical = critical?.text ?? 'no stricter trigger held up on unseen runs';
  const holdsFor =
    engine === 'privileged'
      ? 'a program with CAP_SYS_RESOURCE; for any other, add -unprivileged'
      : 'a program without CAP_SYS_RESOURCE';
  return { ...answer, details: [...answer.details, ['Critical level', ofCritical], ['Holds for', holdsFor]] };
}
