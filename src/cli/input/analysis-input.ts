// The options and the loading that compare, tune and report share.
import { basename } from 'node:path';
import { PRESETS } from '../../analysis/daemons/all-daemons.js';
import { type Detector, ruleDetector, triggerDetector } from '../../analysis/detectors/detector.js';
import { DERIVED_NAMES } from '../../analysis/detectors/inputs.js';
import { ownSignals } from '../../analysis/detectors/own-signals.js';
import { parseRule, type Rule } from '../../analysis/detectors/rule-syntax.js';
import { daemonThatKilled } from '../../analysis/harm/daemon-kill.js';
import type { Judging } from '../../analysis/harm/incidents.js';
import type { Engine } from '../../analysis/model/trigger-model.js';
import { UsageError } from '../../core/errors.js';
import { type Option, option, positiveTimeMs, repeatable, type Settings, switchOption } from '../../core/options.js';
import { quoted, suggest } from '../../core/text.js';
import type { Trace } from '../../core/trace.js';
import { formatTrigger, nearestUnprivileged, UNPRIVILEGED_WINDOW_US, unitWarning } from '../../core/trigger.js';
import { formatSeconds, parseTimeMs } from '../../core/units.js';
import { BUILT_IN_OBSERVERS } from '../../observers/all-observers.js';
import { namedTriggers, psiTrigger } from '../../observers/sources/trigger-options.js';
import { loadTrace } from '../../recording/read/load-trace.js';
import { note } from '../output/terminal.js';

interface Mark {
  readonly file?: string;
  readonly atMs: number | 'end';
}

function parseMark(text: string): Mark {
  const split = text.lastIndexOf('=');
  const time = text.slice(split + 1);
  return {
    file: split < 0 ? undefined : text.slice(0, split),
    atMs: time.trim() === 'end' ? 'end' : parseTimeMs(time),
  };
}

function parseNamedRule(text: string): { name: string; rule: Rule } {
  const [, name, body = text] = /^([^:]{1,200}):(.*)$/s.exec(text) ?? [];
  const rule = parseRule(body);
  return { name: name?.trim() || rule.text, rule };
}

const harmMs = option(
  'harm',
  positiveTimeMs,
  'A canary stall this long is a freeze, and so is three times as long of mostly waiting',
  '1',
);
const horizonMs = option(
  'horizon',
  positiveTimeMs,
  'An alarm this long before an incident still counts as its warning',
  '60',
);
const incidentAt = repeatable(
  'incidentAt',
  { placeholder: '[FILE=]TIME|end', parse: parseMark },
  'Mark the incident that a row log, or a recording cut short, cannot show',
);
const unprivileged = switchOption(
  'unprivileged',
  'Model triggers as armed without CAP_SYS_RESOURCE, on the 2 s engine',
);
const userRule = repeatable(
  'rule',
  { placeholder: '[NAME:]RULE', parse: parseNamedRule },
  "Score a rule of your own, such as 'psi_full > 20 and mem_pcnt > 90 for 5s'",
);

export const JUDGING_OPTIONS: readonly Option[] = [harmMs, horizonMs, incidentAt, unprivileged];
export const DETECTOR_OPTIONS: readonly Option[] = [
  userRule,
  { ...psiTrigger, help: 'Score a trigger that was not armed, through the model of the kernel' },
];

export function judgingOf(settings: Settings): Judging {
  return { harmMs: settings.get(harmMs), horizonMs: settings.get(horizonMs) };
}

export function engineOf(settings: Settings): Engine {
  return settings.get(unprivileged) ? 'unprivileged' : 'privileged';
}

function withMarks(traces: Trace[], settings: Settings): Trace[] {
  const appliesTo = ({ file }: Mark, { name, endReason, outsideKill }: Trace): boolean =>
    file === undefined
      ? endReason === undefined || outsideKill !== undefined
      : file === name || file === basename(name);
  const marks = settings.all(incidentAt);
  const unused = marks.find((mark) => !traces.some((trace) => appliesTo(mark, trace)));
  if (unused?.file !== undefined)
    throw new UsageError(`-incidentAt names ${quoted(unused.file)}, which is not among the files. Name one of them.`);
  if (unused)
    throw new UsageError(
      '-incidentAt is for files that cannot show their end, and these all do. Leave it out, or write FILE=TIME.',
    );
  return traces.map((trace) => {
    const lastMs = trace.timeMs.at(-1) ?? 0;
    const addedMs = marks.filter((mark) => appliesTo(mark, trace)).map(({ atMs }) => (atMs === 'end' ? lastMs : atMs));
    if (addedMs.some((atMs) => atMs > lastMs + settings.get(horizonMs))) {
      throw new UsageError(
        `-incidentAt is more than -horizon past the end of ${quoted(trace.name)} at ${formatSeconds(lastMs)}. Give seconds since its start, or "end".`,
      );
    }
    return { ...trace, markedMs: [...trace.markedMs, ...addedMs] };
  });
}

export async function loadTraces(
  paths: readonly string[],
  depth: 'everything' | 'stall',
  settings: Settings,
): Promise<Trace[]> {
  const traces: Trace[] = [];
  // Held back, so that a refusal is the only line.
  const warnings: string[] = [];
  for (const path of new Set(paths)) traces.push(await loadTrace(path, depth, (text) => warnings.push(text)));
  const marked = withMarks(traces, settings);
  for (const { name, facts, markedMs, series } of marked) {
    if (facts || markedMs.length > 0 || series.has('cg.oom_kill')) continue;
    warnings.push(
      `${quoted(name)} is a log of rows, which cannot show an OOM kill. If it ended in one, add -incidentAt end`,
    );
  }
  for (const trace of marked) {
    if (trace.endReason !== 'killed' || trace.markedMs.length > 0 || daemonThatKilled(trace)) continue;
    warnings.push(
      `the load of ${quoted(trace.name)} was killed from outside while memory was not short, which is no incident. If it was one, add -incidentAt FILE=end`,
    );
  }
  for (const warning of warnings) note(`warning: ${warning}`);
  return marked;
}

function userDetectors(settings: Settings, traces: readonly Trace[]): Detector[] {
  const columns = BUILT_IN_OBSERVERS.flatMap((observer) => observer.columns.map(({ name }) => name));
  const known = [
    ...columns,
    ...DERIVED_NAMES,
    ...PRESETS.flatMap(({ inputs }) => inputs),
    ...traces.flatMap(({ series }) => [...series.keys()]),
  ];
  const rules = settings.all(userRule).map(({ name, rule }) => {
    const unknown = rule.names.find((input) => !known.includes(input) && !input.startsWith('trig_'));
    if (unknown === undefined) return ruleDetector(name, rule);
    throw new UsageError(
      `-rule ${quoted(rule.text)}: there is no column ${quoted(unknown)}. ${suggest(unknown, known, 'docs/metrics.md lists them.')}`,
    );
  });
  const engine = engineOf(settings);
  const triggers = namedTriggers(settings).map(({ name, flag, trigger }) => {
    if (engine === 'unprivileged' && trigger.windowUs % UNPRIVILEGED_WINDOW_US !== 0) {
      throw new UsageError(
        `-${flag}: with -unprivileged the window must be a multiple of 2 s. The nearest is "${formatTrigger(nearestUnprivileged(trigger))}".`,
      );
    }
    const warning = unitWarning(trigger);
    if (warning) note(`warning: -${flag} ${warning}`);
    return triggerDetector(name.replace('trig_', ''), { engine, scope: 'run', listened: [trigger] });
  });
  return [...rules, ...triggers];
}

export function detectorsOf(settings: Settings, traces: readonly Trace[]): Detector[] {
  const detectors = [...userDetectors(settings, traces), ...ownSignals(traces), ...PRESETS];
  const repeated = detectors.find(({ name }, index) => detectors.findIndex((other) => other.name === name) < index);
  if (repeated) throw new UsageError(`two detectors are named ${quoted(repeated.name)}. Give yours another name.`);
  return detectors;
}
