import { STORY_INPUTS, storiesOf } from '../../analysis/explain/stories.js';
import type { Story } from '../../analysis/explain/story.js';
import { summaryOf } from '../../analysis/explain/summary.js';
import { whenOf } from '../../analysis/explain/telling.js';
import { compare } from '../../analysis/scoring/comparison.js';
import { choice, option } from '../../core/options.js';
import { printable } from '../../core/text.js';
import { type Command, operandsOf } from '../command.js';
import { DATASET_OPTIONS, requestOf } from '../input/dataset-input.js';
import { DETECTOR_OPTIONS, loadForDetectors } from '../input/detector-input.js';
import { noNames, tellingOf } from '../input/story-input.js';
import { configRoot } from '../input/tool-input.js';
import { warnOf } from '../output/answer-text.js';
import { jsonlOf, labelledLines } from '../output/table.js';
import { note, printResult } from '../output/terminal.js';

const storyFormat = option('format', choice('table', 'jsonl'), 'Plain lines, or an object for each incident', 'table');

function storyText(story: Story, showsRun: boolean): string {
  const details = [...(showsRun && story.began ? [['In', story.run] as const] : []), ...story.details];
  return `${printable(`${whenOf(story)}  ${story.headline}.`)}\n${labelledLines(details, '  ')}\n`;
}

export const command: Command = {
  usage: '[options] DIR|FILE...',
  description:
    'Tell each freeze and kill in the folder of a watch, or in any recording: when, what kind, who grew, who was killed by what, who warned, and what the daemon did.',
  example: 'memory-pressure explain /var/lib/memory-pressure',
  options: [storyFormat, noNames, ...DETECTOR_OPTIONS, configRoot, ...DATASET_OPTIONS],
  async execute(invocation) {
    const request = requestOf(invocation, command);
    const files = operandsOf(invocation, 'FILE...').map((path) => ({ path }));
    const { dataset, detectors } = await loadForDetectors(files, request, STORY_INPUTS);
    const harmful = dataset.runs.filter(({ truth }) => truth.incidents.length > 0);
    const entries = compare(harmful, detectors, dataset.judging.missWeight);
    const { stories } = storiesOf(dataset, { entries, ...(await tellingOf(dataset, request.settings)) });
    dataset.readings.forEach(note);
    warnOf(dataset.damage, false);
    const summary = summaryOf(stories, dataset);
    if (request.settings.get(storyFormat) === 'table')
      await printResult(`${stories.map((story) => storyText(story, files.length > 1)).join('')}${summary}\n`);
    else {
      note(summary);
      await printResult(jsonlOf(stories));
    }
    return 0;
  },
};
