// Sets advice against fresh runs. Advice that fails there is taken back.
import { countOf } from '../../core/text.js';
import type { JudgedRun } from '../incidents/truth.js';
import type { KillScore } from '../scoring/kill-score.js';
import type { Score } from '../scoring/score.js';
import type { Answer } from './answer.js';

/** From the worst. */
const OUTCOMES = ['wrong kill', 'missed', 'false alarm', 'in time', 'quiet'] as const;
export type RunOutcome = (typeof OUTCOMES)[number];

export interface Check {
  /** `predicted` is the worst that it did in the tuning runs of that scenario. */
  readonly runs: readonly {
    scenario: string;
    predicted: RunOutcome | null;
    observed: RunOutcome;
    isAsPredicted: boolean;
  }[];
  readonly asPredicted: number;
  readonly hasPassed: boolean;
}

/** Runs differ, so this share of them may do worse than predicted. A wrong kill may not. */
const WORSE_SHARE = 1 / 8;

export function outcomeOfScore({ incidents, caught, falseAlarms }: Score): RunOutcome {
  if (caught < incidents) return 'missed';
  return falseAlarms > 0 ? 'false alarm' : incidents > 0 ? 'in time' : 'quiet';
}

export function outcomeOfKills({ incidents, stopped, wrongKills }: KillScore): RunOutcome {
  if (wrongKills > 0) return 'wrong kill';
  return stopped < incidents ? 'missed' : incidents > 0 ? 'in time' : 'quiet';
}

const isRight = (outcome: RunOutcome | null): boolean =>
  outcome === null || outcome === 'in time' || outcome === 'quiet';
const scenarioOf = ({ trace }: JudgedRun): string | undefined => trace.facts?.options.scenario?.at(-1);

export function checkOf(
  tuned: readonly JudgedRun[],
  fresh: readonly JudgedRun[],
  predict: (run: JudgedRun) => RunOutcome | undefined,
  observe: (run: JudgedRun) => RunOutcome | undefined,
): Check {
  const runs = fresh.flatMap((run) => {
    const [scenario = run.trace.name, observed] = [scenarioOf(run), observe(run)];
    const earlier = tuned.filter((each) => scenarioOf(each) === scenario).map(predict);
    const predicted = OUTCOMES.find((outcome) => earlier.includes(outcome)) ?? null;
    // Whether a run harms is the machine's doing. The prediction is that the advice is right about it.
    return observed
      ? [
          {
            scenario,
            predicted,
            observed,
            isAsPredicted: isRight(observed) ? isRight(predicted) : observed === predicted,
          },
        ]
      : [];
  });
  const worse = runs.filter(({ isAsPredicted, observed }) => !isAsPredicted && !isRight(observed));
  const has = (outcome: RunOutcome): boolean => runs.some(({ observed }) => observed === outcome);
  return {
    runs,
    asPredicted: runs.filter(({ isAsPredicted }) => isAsPredicted).length,
    hasPassed: has('in time') && has('quiet') && !has('wrong kill') && worse.length <= WORSE_SHARE * runs.length,
  };
}

export function afterCheck<Figures>(answer: Answer<Figures>, { runs, asPredicted, hasPassed }: Check): Answer<Figures> {
  const checked = ['In fresh runs', `${asPredicted} of ${countOf(runs.length, 'run')} came out as predicted`] as const;
  if (hasPassed) return { ...answer, details: [checked, ...answer.details] };
  const next = ['Next', 'Add recordings of your own work with -with, and calibrate again on an idle machine.'] as const;
  return {
    ...answer,
    verdict: 'too-little-data',
    headline: `Not advised: ${answer.rule} did not pass its check in fresh runs`,
    rule: null,
    setting: null,
    cost: null,
    details: [next, checked, ...answer.details],
  };
}
