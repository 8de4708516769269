// Tunes tools on one dataset, each once, and lets one tool's answer point to another that does better.
import type { Host } from '../../core/host.js';
import type { DaemonState } from '../../core/notes.js';
import { listOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { Dataset } from '../dataset/dataset.js';
import type { Detector } from '../detectors/detector.js';
import { describeKills, type KillScore, killFiguresOf } from '../scoring/kill-score.js';
import type { Answer } from '../tuning/answer.js';
import { type AlertModel, tuneWarner, type WarnerResult } from './alert-model.js';
import { DAEMONS, exactTool } from './all-daemons.js';
import type { Daemon } from './daemon.js';
import { killDetector } from './kill/kill-detector.js';
import type { KillModel, Values } from './kill/kill-model.js';
import { playKiller, unprotectedScore } from './kill/kill-search.js';
import { freezesLess } from './kill/killer-answer.js';
import { type KillerResult, tuneKiller } from './kill/killer-tuner.js';
import { FIELDS } from './kill/readings.js';
import { DEFAULT_TOOL_OPTIONS, type Install, type Installation, type ToolOptions } from './tool.js';

const TUNABLE = DAEMONS.filter(({ tools }) => tools);
const toolsOf = ({ tools = [] }: Daemon): readonly (KillModel | AlertModel)[] => tools;
const daemonOf = (tool: KillModel | AlertModel): Daemon =>
  TUNABLE.find((daemon) => toolsOf(daemon).includes(tool)) as Daemon;

/** One for each daemon, which stands for its version on this machine. */
export const DAEMON_NAMES: readonly string[] = TUNABLE.map(({ name }) => name);
export const KILLER_NAMES: readonly string[] = TUNABLE.filter((daemon) => toolsOf(daemon)[0]?.kind === 'killer').map(
  ({ name }) => name,
);
/** All that `-for` takes. */
export const TOOL_NAMES: readonly string[] = [
  ...new Set(TUNABLE.flatMap((daemon) => [daemon, ...toolsOf(daemon)].map(({ name }) => name))),
];
export const TOOL_INPUTS: readonly string[] = TUNABLE.flatMap(toolsOf).flatMap((tool) =>
  tool.kind === 'warner' ? tool.inputs : tool.fields.map((field) => FIELDS[field][0]),
);

export function toolNamed(name: string, host: Host): { tool: KillModel | AlertModel; doubt?: string } {
  const version = TUNABLE.find((daemon) => daemon.name === name)?.toolOn?.(host);
  return version ?? { tool: exactTool(name) as KillModel | AlertModel };
}

/** A running daemon's command line chooses its limits or its file, so without it they would be a guess. */
function installationOf(
  tool: KillModel | AlertModel,
  host: Host,
  options: ToolOptions,
): Installation<unknown> | undefined {
  const installed = tool.find?.(host, options);
  if (!installed || host.commandOf(daemonOf(tool).name)?.length !== 0) return installed;
  const detail = 'its command line cannot be read, so its settings are unknown';
  const remedy = 'Try again, and restart it if it is stuck.';
  return { ...installed, values: undefined, caveats: [], problems: [{ detail, remedy }] };
}

export interface InstalledKiller {
  readonly name: string;
  readonly killer: KillModel;
  readonly installed: Installation<Values>;
}

export function installedKillers(host: Host): InstalledKiller[] {
  return KILLER_NAMES.flatMap((name) => {
    const killer = toolNamed(name, host).tool as KillModel;
    const installed = installationOf(killer, host, DEFAULT_TOOL_OPTIONS) as Installation<Values> | undefined;
    return installed ? [{ name, killer, installed }] : [];
  });
}

/** Whether a daemon watches our own cgroup says nothing of the programs in a story. */
export function daemonStatesOf(host: Host): DaemonState[] {
  return installedKillers({ ...host, ownCgroup: undefined }).map(
    ({ name, killer, installed: { values, isRunning, problems } }) => ({
      name,
      tool: killer.name,
      values,
      isRunning,
      problems: problems.map(({ detail }) => detail),
    }),
  );
}

export function installedDetector({ name, killer, installed: { values, source } }: InstalledKiller): Detector[] {
  return values ? [killDetector(`installed-${name}`, killer, values, `${killer.name} as set by ${source}`)] : [];
}

export type ToolResult = (
  | (KillerResult & { kind: 'killer'; tool: KillModel })
  | (WarnerResult & { kind: 'warner'; tool: AlertModel })
) & {
  /** Of its daemon, without a version. */
  readonly name: string;
  /** The files for its best fit. */
  install(): Install;
};

export const withAnswer = (result: ToolResult, answer: Answer<unknown>): ToolResult =>
  ({ ...result, tuning: { ...result.tuning, answer } }) as ToolResult;

/** A freeze that the best fit shortens by less than half is one that it does not stop. */
const UNSTOPPED = { share: 0.5, leastMs: 2000 };

function describeUnstopped({ tool, tuning, runs }: KillerResult & { tool: KillModel }): string | undefined {
  const { values } = (tuning.answer.verdict !== 'keep-default' && tuning.bestFit) || tuning.present;
  const unstopped = runs.flatMap((run) => {
    const leftMs = playKiller(tool, values, run).score.frozenMs;
    const isLeft = leftMs >= Math.max(UNSTOPPED.leastMs, UNSTOPPED.share * unprotectedScore(run).frozenMs);
    return isLeft ? [`${run.trace.name} (${formatSeconds(leftMs)})`] : [];
  });
  return unstopped.length > 0 ? listOf(unstopped.sort()) : undefined;
}

export class ToolDesk {
  readonly #results = new Map<KillModel | AlertModel, ToolResult>();

  constructor(
    private readonly dataset: Dataset,
    private readonly host: Host,
    private readonly options: ToolOptions,
  ) {}

  tune(name: string): ToolResult {
    const result = this.#tuneAlone(name);
    if (result.kind === 'warner') return result;
    const { answer } = result.tuning;
    const [unstopped, rival] = [
      describeUnstopped(result),
      answer.verdict === 'keep-default' ? undefined : this.#describeRival(result),
    ];
    const ending = 'No daemon that we model does better. Add swap or memory, or cap the load with a cgroup.';
    const details: Answer['details'] = [
      ...(answer.verdict === 'nothing-separates' ? [['Next', rival ?? ending] as const] : []),
      ...answer.details,
      ...(unstopped ? [['Still freezes in', unstopped] as const] : []),
      ...(rival && answer.verdict !== 'nothing-separates' ? [['Another daemon', rival] as const] : []),
    ];
    return withAnswer(result, { ...answer, details });
  }

  #tuneAlone(name: string): ToolResult {
    const { tool, doubt } = toolNamed(name, this.host);
    const known = this.#results.get(tool);
    if (known) return known;
    const installed = installationOf(tool, this.host, this.options);
    const result =
      tool.kind === 'killer'
        ? { kind: tool.kind, tool, ...tuneKiller(tool, this.dataset, installed as Installation<Values> | undefined) }
        : { kind: tool.kind, tool, ...tuneWarner(tool, this.dataset, installed, this.options) };
    const isIdle = tool.kind === 'killer' && !installed?.isRunning;
    const idleCaveat = `No running ${daemonOf(tool).name} was found. These settings protect nothing until it is installed and enabled.`;
    const caveats = [
      ...result.tuning.caveats,
      ...(doubt ? [doubt] : []),
      ...(isIdle && ['use', 'keep-default'].includes(result.tuning.answer.verdict) ? [idleCaveat] : []),
      ...(installed?.caveats ?? []),
      ...(installed?.problems ?? []).map(({ detail }) => `As ${name} is set up now, ${detail}.`),
    ];
    const install = (): Install =>
      (tool as AlertModel).write(result.tuning.bestFit?.values, installed, this.options, result.runs);
    const whole = {
      ...result,
      tuning: { ...result.tuning, caveats },
      name: daemonOf(tool).name,
      install,
    } as ToolResult;
    this.#results.set(tool, whole);
    return whole;
  }

  /** The killer that leaves clearly less frozen time on the same runs, with no wrong kill. One that is advised comes first. */
  #describeRival({ tool, trial, runs }: KillerResult & { tool: KillModel }): string | undefined {
    const ours = trial.ownRuns ?? trial.unprotected;
    if (ours.frozenMs < UNSTOPPED.leastMs) return undefined;
    const rivals = KILLER_NAMES.filter((name) => name !== daemonOf(tool).name).flatMap((name) => {
      const rival = this.#tuneAlone(name) as KillerResult;
      const { verdict } = rival.tuning.answer;
      const unseen: KillScore | undefined = { use: rival.trial.heldOut, 'keep-default': rival.trial.present }[
        verdict as string
      ];
      const score = unseen ?? rival.trial.ownRuns;
      return score && rival.runs.length === runs.length && freezesLess(score, ours)
        ? [{ name, score, isProven: unseen !== undefined }]
        : [];
    });
    const [best] = rivals.sort(
      (left, right) => Number(right.isProven) - Number(left.isProven) || left.score.frozenMs - right.score.frozenMs,
    );
    if (!best) return undefined;
    const claim = best.isProven ? 'does better on unseen runs' : 'may do better, though that is unproven';
    return `${best.name} ${claim}: ${describeKills(killFiguresOf(best.score))}. Try tune -for ${best.name}.`;
  }
}
