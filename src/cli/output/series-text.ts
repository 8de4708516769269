// What a series of runs says while it goes on.
import { groupsOf } from '../../core/groups.js';
import { countOf, listOf, quoted } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { Progress, SeriesProblem } from '../../experiments/series/series-runner.js';
import type { Step } from '../../experiments/series/step.js';
import type { StepResult } from '../../experiments/series/step-runner.js';
import { describeEnding } from '../../report/run-facts.js';

const BAR_WIDTH = 20;

export const minutesOf = (seconds: number): string => countOf(Math.max(1, Math.round(seconds / 60)), 'minute');
const clockOf = (seconds: number): string =>
  `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, '0')}`;
const titleOf = ({ name, title = name, isCheck }: Step): string => (isCheck ? `check ${title}` : title);

export function progressLine({ step, number, count, isSettling, stallPercent, secondsLeft, share }: Progress): string {
  const filled = Math.round(BAR_WIDTH * share);
  const state = isSettling
    ? 'settling'
    : stallPercent === undefined
      ? 'starting'
      : `stall ${stallPercent.toFixed(0)} %`;
  const left =
    step.seconds > 0 ? `${clockOf(secondsLeft)} left` : secondsLeft > 0 ? `then ${clockOf(secondsLeft)}` : 'timing it';
  return `[${'#'.repeat(filled)}${'-'.repeat(BAR_WIDTH - filled)}] ${left}  ${number}/${count} ${titleOf(step)}, ${state}`;
}

export const startLine = ({ step, number, count, secondsLeft }: Progress): string =>
  `${number}/${count} ${titleOf(step)}${secondsLeft > 0 ? `, ${clockOf(secondsLeft)} left` : ''}`;

function describeResult({ isKept, endReason, durationMs, exitStatus, daemons }: StepResult): string {
  if (daemons.length > 0)
    return `${daemons.join(' or ')} ${endReason === 'pre-empted' ? 'was about to kill' : 'seems to have killed its load'}, so ${isKept ? 'it shows the freeze only up to then' : 'it is left out'}`;
  const ending =
    endReason === 'command-exit' ? `when the command exited with status ${exitStatus}` : describeEnding(endReason);
  if (isKept) return `it ended after ${formatSeconds(durationMs)}, ${ending}`;
  return `it ${endReason ? `ended ${ending}` : 'failed'}, and is left out`;
}

export function endLines(step: Step, result: StepResult): string[] {
  return [`  ${titleOf(step)}: ${describeResult(result)}`, ...result.logTail.map((line) => `    ${line}`)];
}

function describeProblem(problem: SeriesProblem, titles: readonly string[]): string {
  return 'result' in problem
    ? `In ${titles.length > 1 ? 'each of the runs' : 'the run'} ${listOf(titles)}, ${describeResult(problem.result)}.`
    : `The machine was still ${problem.busy} after a wait, so ${listOf(titles)} ran beside other work. That work can be mistaken for stall or a freeze: run this again when it is idle.`;
}

/** Runs that met the same problem share a sentence. */
export function describeProblems(problems: readonly SeriesProblem[]): string[] {
  const worstFirst = problems.toSorted((left, right) => Number('busy' in left) - Number('busy' in right));
  return groupsOf(worstFirst, (problem) => describeProblem(problem, [])).map((alike) =>
    describeProblem(alike[0], [...new Set(alike.map(({ step }) => quoted(titleOf(step))))]),
  );
}
