import { listOf, quoted } from '../../../core/text.js';
import type { Trace } from '../../../core/trace.js';
import type { Dataset } from '../../dataset/dataset.js';
import { inputOf } from '../../dataset/inputs.js';
import { intervalMsOf } from '../../incidents/gaps.js';
import { hasCgroup } from '../../incidents/scope.js';
import type { JudgedRun } from '../../incidents/truth.js';
import { addKillScores, type KillFigures, type KillScore, killFiguresOf } from '../../scoring/kill-score.js';
import { canHoldOut } from '../../tuning/verdict.js';
import type { Installation } from '../tool.js';
import { presentOf, type ToolTuning, usableRuns } from '../tool-tuning.js';
import type { KillModel, Knob, Values } from './kill-model.js';
import { KillSearch, playKiller, unprotectedScore } from './kill-search.js';
import { type KillTrial, killerAnswer } from './killer-answer.js';
import { FIELDS } from './readings.js';

export interface KillerResult {
  readonly tuning: ToolTuning<KillFigures, Values>;
  readonly trial: KillTrial;
  readonly runs: readonly JudgedRun[];
  /** Those that these runs can tune. */
  readonly knobs: readonly Knob[];
}

/** With samples further apart, nothing can be said of a daemon that looks every second. */
const LONGEST_INTERVAL_MS = 2200;

function lackOf({ fields }: KillModel, trace: Trace): string | undefined {
  const missing = fields.map((field) => FIELDS[field][0]).filter((name) => !inputOf(trace, name));
  if (missing.length > 0) return `it needs ${listOf(missing)}`;
  return intervalMsOf(trace) > LONGEST_INTERVAL_MS ? 'it needs a sample every 2 s' : undefined;
}

function standInCaveats({ fields, name }: KillModel, runs: readonly JudgedRun[]): string[] {
  const names = runs
    .filter(({ trace }) => !trace.series.has('unitPsi.full.avg10') && !trace.facts?.cgroup?.hasOwnPressure)
    .filter(({ trace }) => inputOf(trace, 'unit.full.avg10')?.own.some((percent) => percent >= 1))
    .map(({ trace }) => quoted(trace.name));
  if (names.length === 0 || !fields.includes('unitFullPercent')) return [];
  return [
    `In ${listOf(names.sort())} the machine's pressure stands for the unit's, which is what ${name} reads. The two can differ severalfold, so it may act much sooner or later. Record under systemd, from your desktop session.`,
  ];
}

export function tuneKiller(
  killer: KillModel,
  dataset: Dataset,
  installed: Installation<Values> | undefined,
): KillerResult {
  const { runs, obstacle, caveats } = usableRuns(killer, dataset, (trace) => lackOf(killer, trace));
  const hasSwap = runs.length === 0 || runs.some(({ trace }) => trace.series.get('SwapTotal')?.some((kb) => kb > 0));
  const has = { swap: hasSwap, 'whole machine': !runs.some(({ trace }) => hasCgroup(trace)) };
  const knobs = killer.knobs.filter(({ needs = [] }) => needs.every((need) => has[need]));
  const describe = (values: Values) => ({
    values,
    words: killer.inWords(values, hasSwap),
    setting: killer.setting(values),
  });
  const present = presentOf(killer, installed, describe);
  const search = new KillSearch(killer, knobs, present.values, runs);
  const steps = runs.some(({ truth }) => truth.incidents.length > 0) ? search.choose() : undefined;
  const bestFit = steps && describe(search.settingsAt(steps));
  const total = (scoreOf: (run: JudgedRun, index: number) => KillScore): KillScore => addKillScores(runs.map(scoreOf));
  const heldOutOn = (run: JudgedRun, index: number): KillScore => {
    const fold = search.choose(index);
    return fold ? search.scoreOn(fold, index) : unprotectedScore(run);
  };
  const trial: KillTrial = {
    unprotected: total(unprotectedScore),
    present: total((run) => playKiller(killer, present.values, run).score),
    ownRuns: steps && total((_, index) => search.scoreOn(steps, index)),
    heldOut: steps && canHoldOut(runs) ? total(heldOutOn) : undefined,
  };
  const presentName = present.isDefault ? 'the default' : 'the present settings';
  const answer = killerAnswer({ tool: killer.name, presentName, present, bestFit, obstacle }, trial, runs);
  const scores = {
    'no daemon': trial.unprotected,
    present: trial.present,
    'best fit': trial.ownRuns,
    'leave-one-out': trial.heldOut,
  };
  const settings = killer.knobs.flatMap(({ key, escalation, label, unit }) =>
    (escalation
      ? [
          [key, `${label}, SIGTERM`],
          [escalation, `${label}, SIGKILL`],
        ]
      : [[key, label]]
    ).map(([each = '', name = '']) => ({
      name,
      present: `${present.values[each]} ${unit}`,
      bestFit: bestFit ? `${bestFit.values[each]} ${unit}` : null,
    })),
  );
  const untuned = killer.knobs.filter(
    ({ needs }) => needs?.includes('whole machine') && hasSwap && !has['whole machine'],
  );
  const tuning = {
    tool: killer.name,
    answer,
    present,
    bestFit: bestFit ?? null,
    settings,
    scores: Object.entries(scores).flatMap(([role, score]) =>
      score && runs.length > 0 ? [{ role, ...killFiguresOf(score) }] : [],
    ),
    candidates: search.candidates.length,
    caveats: [
      ...caveats,
      ...standInCaveats(killer, runs),
      ...untuned.map(
        ({ label }) =>
          `Runs about a cgroup say nothing of ${killer.name}'s limit on ${label.toLowerCase()}, so that stays as it is.`,
      ),
    ],
  };
  return { tuning, trial, runs, knobs };
}
