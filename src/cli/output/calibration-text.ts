// What `calibrate` says before, during and after its runs.

import { countOf, listOf } from '../../core/text.js';
import { formatMib, formatSeconds } from '../../core/units.js';
import { PAGING_SWAP_FACTOR, type Step, secondsOf } from '../../experiments/calibrate/plan.js';
import type { MemoryBudget } from '../../experiments/calibrate/survey.js';
import type { Mishap, Progress } from '../../experiments/series/series-runner.js';
import type { StepResult } from '../../experiments/series/step-runner.js';
import { type Answer, NEXT_LABEL } from '../../report/answers/answer.js';
import { describeEnding } from '../../report/run-facts.js';
import { answerText, closingText } from './answer-text.js';
import type { Written } from './settings-folder.js';
import { labelledLines, wrapped } from './table.js';
import { writtenText } from './tool-text.js';

const BAR_WIDTH = 20;
/** docs/measurements.md has the method. */
export const WHOLE_MACHINE_REMARK = 'On the whole machine, these triggers may also fire in harmless work.';

const minutesOf = (seconds: number): string => countOf(Math.max(1, Math.round(seconds / 60)), 'minute');
const clockOf = (seconds: number): string =>
  `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, '0')}`;
const titleOf = ({ name, isCheck }: Step): string => (isCheck ? `check ${name}` : name);

export function describeBudget({ isContained, reachBytes, swapBytes }: MemoryBudget): string {
  const swap = swapBytes > 0 ? `${formatMib(swapBytes)} of swap` : 'no swap';
  return `${isContained ? 'a cgroup of' : 'the whole machine, of'} ${formatMib(reachBytes)} with ${swap}`;
}

export function planText(
  budget: MemoryBudget,
  steps: readonly Step[],
  left: readonly Step[],
  fuseSeconds: number,
  toolNames: readonly string[],
  stream: { columns?: number },
): string {
  const namesOf = (harms: boolean): string =>
    listOf(
      [
        ...new Set(
          steps.flatMap(({ scenario, isMeantToHarm }) => (scenario && isMeantToHarm === harms ? [scenario] : [])),
        ),
      ],
      Infinity,
    ) || 'none';
  const checks = steps.filter(({ isCheck }) => isCheck).length;
  const hasCommand = steps.some(({ scenario }) => !scenario);
  const risk = budget.isContained
    ? `${describeBudget(budget)}${budget.swapBytes > 0 ? `, or ${formatMib(PAGING_SWAP_FACTOR * budget.swapBytes)} for the runs that only page` : ''}. Nothing outside it is pressed`
    : `${describeBudget(budget)}. It will freeze, and other programs will be swapped out. Save your work`;
  const finished = left.length < steps.length ? `; ${countOf(steps.length - left.length, 'run')} from before` : '';
  const rows: [string, string][] = [
    ['Memory', risk],
    [
      'Harmless',
      namesOf(false) +
        (hasCommand
          ? `; and your command${budget.isContained ? ', under the same limit (-memoryMax sets it)' : ''}`
          : ''),
    ],
    ['Harmful', `${namesOf(true)}, each ended after ${fuseSeconds} s of freeze`],
    [
      'Tunes',
      `both PSI triggers and a rule of stall and memory${toolNames.length > 0 ? `; and ${listOf(toolNames, Infinity)}` : ''}`,
    ],
    [
      'Time',
      `${left.length > 0 ? `about ${minutesOf(secondsOf(left))}` : 'a moment'}${hasCommand ? ' and your command' : ''}: ${countOf(steps.length - checks, 'run')}, and ${checks} to check the answer${finished}`,
    ],
  ];
  return labelledLines(rows, '', stream);
}

export function progressLine({ step, number, count, isSettling, stallPercent, secondsLeft, share }: Progress): string {
  const filled = Math.round(BAR_WIDTH * share);
  const state = isSettling
    ? 'settling'
    : stallPercent === undefined
      ? 'starting'
      : `stall ${stallPercent.toFixed(0)} %`;
  const left = step.scenario ? `${clockOf(secondsLeft)} left` : `then ${clockOf(secondsLeft)}`;
  return `[${'#'.repeat(filled)}${'-'.repeat(BAR_WIDTH - filled)}] ${left}  ${number}/${count} ${titleOf(step)}, ${state}`;
}

export const startLine = ({ step, number, count, secondsLeft }: Progress): string =>
  `${number}/${count} ${titleOf(step)}, ${clockOf(secondsLeft)} left`;

function describeResult({ isKept, endReason, durationMs, exitStatus, daemons }: StepResult): string {
  if (daemons.length > 0)
    return `${daemons.join(' or ')} seems to have killed its load, so ${isKept ? 'it shows the freeze only up to then' : 'it is left out'}`;
  const ending =
    endReason === 'command-exit' ? `when the command exited with status ${exitStatus}` : describeEnding(endReason);
  if (isKept) return `it ended after ${formatSeconds(durationMs)}, ${ending}`;
  return `it ${endReason ? `ended ${ending}` : 'failed'}, and is left out`;
}

export function endLines(step: Step, result: StepResult): string[] {
  return [`  ${titleOf(step)}: ${describeResult(result)}`, ...result.logTail.map((line) => `    ${line}`)];
}

export function describeMishap(mishap: Mishap): string {
  if ('result' in mishap)
    return `In the ${mishap.step.isCheck ? 'check' : 'run'} ${mishap.step.name}, ${describeResult(mishap.result)}.`;
  return `The machine was still ${mishap.busy} after a wait, so ${listOf(mishap.steps.map(({ name }) => name))} ran beside other work. That can pass for stall or a freeze: calibrate again when it is idle.`;
}

/** Both flags come first. The report and the JSON have every detail of the other answers. */
export function adviceText(
  triggers: Answer,
  others: readonly Answer<unknown>[],
  written: readonly Written[],
  budget: MemoryBudget,
  caveats: readonly string[],
): string {
  const isNew = ({ suggestion }: Answer<unknown>): boolean => !suggestion || !triggers.suggestion?.includes(suggestion);
  const brief = (answer: Answer<unknown>): string =>
    answerText(
      {
        ...answer,
        details: answer.details.filter(([label]) => /^(On these runs|Fresh runs|Still freezes in)$/.test(label)),
      },
      false,
    );
  const scope = wrapped(
    `This holds for ${describeBudget(budget)}.${budget.isContained ? ` ${WHOLE_MACHINE_REMARK}` : ''}`,
  );
  const unsure = [triggers, ...others.filter(({ suggestion }) => !suggestion)].find(({ details }) =>
    details.some(([label]) => label === NEXT_LABEL),
  );
  return [
    answerText(triggers, false),
    ...others.filter(isNew).map(brief),
    ...written.map(writtenText),
    scope + closingText(unsure ?? triggers, caveats),
  ].join('\n');
}
