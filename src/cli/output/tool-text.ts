// What `tune -for TOOL` prints below its answer, and as CSV.

import type { ToolResult } from '../../analysis/daemons/tool-desk.js';
import type { Judging } from '../../analysis/incidents/truth.js';
import { printable } from '../../core/text.js';
import { KILL_HEADINGS, killCells } from '../../report/text/kill-cells.js';
import { describeKillMethod, describeMethod } from '../../report/text/narration.js';
import { SCORE_HEADINGS, scoreCells } from './score-cells.js';
import type { Written } from './settings-folder.js';
import { alignedTable } from './table.js';
import type { TuningText } from './tuning-text.js';

function scoreRows(result: ToolResult): string[][] {
  return result.kind === 'killer'
    ? [['', ...KILL_HEADINGS], ...result.tuning.scores.map((score) => [score.role, ...killCells(score)])]
    : [['', ...SCORE_HEADINGS], ...result.tuning.scores.map((score) => [score.role, ...scoreCells(score)])];
}

export function writtenText({ files, install, undo, remarks }: Written): string {
  const rows = [
    ...files.map((file, index) => [index > 0 ? '' : 'Wrote', file]),
    ['To install', install],
    ['To undo', undo],
  ];
  return alignedTable(rows, () => false) + remarks.map((remark) => `${printable(remark)}\n`).join('');
}

export function toolText(result: ToolResult, judging: Judging): TuningText {
  const { tool, answer, present, bestFit, settings, scores, candidates } = result.tuning;
  const headings = ['', 'present', answer.verdict === 'use' ? 'tuned' : 'best fit, not advised'];
  const rows = settings.map((row) => [row.name, row.present, row.bestFit ?? '-']);
  const settingOf = (role: string): string | null =>
    ({ present, 'best fit': bestFit })[role]?.setting.replaceAll('\n', '; ') ?? null;
  return {
    sections: [
      `${alignedTable([headings, ...rows], (column) => column > 0)}"present" is from ${printable(present.source)}.\n`,
      scores.length > 0
        ? `${alignedTable(scoreRows(result), (column) => column > 0)}${candidates} settings tried.\n`
        : '',
      `${(result.kind === 'killer' ? describeKillMethod : describeMethod)(judging)}\n`,
    ],
    records: scores.map(({ role, ...figures }) => ({
      tool,
      role,
      setting: settingOf(role),
      ...figures,
      verdict: answer.verdict,
    })),
  };
}
