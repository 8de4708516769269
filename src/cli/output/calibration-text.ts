// What `calibrate` says before, during and after its runs.
import type { Answer } from '../../analysis/tuning/answer.js';
import { countOf, listOf, printable } from '../../core/text.js';
import { formatMib } from '../../core/units.js';
import type { Advice } from '../../experiments/calibrate/advice.js';
import { PAGING_SWAP_FACTOR, type Step, secondsOf } from '../../experiments/calibrate/plan.js';
import type { MemoryBudget } from '../../experiments/calibrate/survey.js';
import type { Progress } from '../../experiments/series/series-runner.js';
import { answerText } from './answer-text.js';
import { alignedTable, labelledLines } from './table.js';

const BAR_WIDTH = 20;
/** Of an answer's lines. The report and the JSON have all. */
const SHORT_DETAILS =
  /^(Next|In fresh runs|On unseen runs|The default|Rests on|Never tested|Holds for|Still freezes in)$/;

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
      `a PSI trigger and a rule of stall and memory${toolNames.length > 0 ? `; and ${listOf(toolNames, Infinity)}` : ''}`,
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
export const endLine = (step: Step, text: string): string => `  ${titleOf(step)}: ${text}`;

function checkTable({ checks }: Advice): string {
  const entries = Object.entries(checks);
  const scenarios = [...new Set(entries.flatMap(([, { runs }]) => runs.map(({ scenario }) => scenario)))];
  const rows = scenarios.map((scenario) => [
    scenario,
    ...entries.flatMap(([, { runs }]) => {
      const run = runs.find((each) => each.scenario === scenario);
      return [run?.predicted ?? '-', run ? `${run.observed}${run.isAsPredicted ? '' : ' (!)'}` : '-'];
    }),
  ]);
  return rows.length > 0
    ? alignedTable(
        [['fresh run', ...entries.flatMap(([name]) => [`${name}, predicted`, 'observed'])], ...rows],
        () => false,
      )
    : '';
}

/** Advice comes first and with its evidence. Where there is some, an answer without any gets one line. */
export function adviceText(advice: Advice, budget: MemoryBudget, caveats: readonly string[]): string {
  const answers = advice.answers.map(([, answer]) => answer);
  const advised = answers.filter(
    ({ setting }, index) => setting !== null && answers.findIndex((other) => other.setting === setting) === index,
  );
  const nextSteps = new Set<string>();
  const isNew = ([label, text]: Answer['details'][number]): boolean =>
    label !== 'Next' || nextSteps.size < nextSteps.add(text).size;
  const short = (answer: Answer<unknown>, labels: RegExp): string =>
    answerText({ ...answer, details: answer.details.filter(([label]) => labels.test(label)).filter(isNew) }, []);
  const sections = [
    ...advised.map((answer) => short(answer, SHORT_DETAILS)),
    ...answers
      .filter(({ setting }) => setting === null)
      .map((answer) =>
        short(answer, advised.length > 0 ? /^In fresh/ : /^(Next|In fresh runs|Best fit|On unseen runs)$/),
      ),
    checkTable(advice),
    [
      `This holds for ${describeBudget(budget)}${budget.isContained ? ', and not for the whole machine' : ''}.`,
      ...caveats.map((caveat) => `Note: ${caveat}`),
    ]
      .map((line) => `${printable(line)}\n`)
      .join(''),
  ];
  return sections.filter(Boolean).join('\n');
}
