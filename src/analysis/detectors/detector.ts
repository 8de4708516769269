import type { Trace } from '../../core/trace.js';
import { formatTrigger, type Trigger } from '../../core/trigger.js';
import { formatSeconds } from '../../core/units.js';
import type { Truth } from '../harm/incidents.js';
import { curveOf } from '../model/stall-curve.js';
import { type Engine, tickSequences, WindowModel } from '../model/trigger-model.js';
import { type Alarms, alarmsOfEvents, extendAlarms } from '../scoring/score.js';
import { triggerOutcomes, worstOf } from '../scoring/trigger-outcomes.js';
import { inputSeries } from './inputs.js';
import { RuleRun } from './rule-evaluation.js';
import type { Rule } from './rule-syntax.js';

export interface Detection {
  readonly alarms: Alarms;
  /** Why it fired, or how near it came. */
  explain(): string[];
}

export interface Detector {
  readonly name: string;
  /** The rule, trigger or signal, in a few words. */
  readonly definition: string;
  /** How it differs from the real thing. */
  readonly approximation?: string;
  /** It is not scored on a run that lacks one of these series. */
  readonly inputs: readonly string[];
  detect(trace: Trace, truth: Truth): Detection;
}

export function ruleDetector(name: string, rule: Rule, pollMs = 0, approximation?: string): Detector {
  return {
    name,
    definition: pollMs > 0 ? `${rule.text}, every ${pollMs / 1000} s` : rule.text,
    approximation,
    inputs: rule.names,
    detect(trace, { durationMs }) {
      const series = new Map(rule.names.map((input) => [input, inputSeries(trace, input) as Float64Array]));
      return new RuleRun(rule, trace.timeMs, series, durationMs, pollMs);
    },
  };
}

function firstFired(alarms: Alarms, what: string): string[] {
  return [
    alarms[0] === undefined
      ? `Never fired: ${what} did not come. The kernel does not tell how near it was.`
      : `First fired at ${formatSeconds(alarms[0])}, on ${what}.`,
  ];
}

/** One bit of an event mask, as the run saw it. */
export function maskDetector(column: string, bit: number, label: string): Detector {
  const definition = `bit ${1 << bit} of ${column}`;
  return {
    name: `${column}-${label}`,
    definition,
    inputs: [column],
    detect({ timeMs, series }, { durationMs }) {
      const alarms: number[] = [];
      series.get(column)?.forEach((mask, index) => {
        if (mask & (1 << bit)) extendAlarms(alarms, timeMs[index] as number, timeMs[index + 1] ?? durationMs);
      });
      return { alarms, explain: () => firstFired(alarms, definition) };
    },
  };
}

/** A column that counts events. */
export function counterDetector(column: string): Detector {
  const definition = `an event counted by ${column}`;
  return {
    name: column,
    definition,
    inputs: [column],
    detect({ timeMs, series }) {
      const counts = series.get(column) ?? [];
      const alarms = alarmsOfEvents(
        [...timeMs].filter((_, index) => (counts[index] ?? 0) > (counts[index - 1] ?? Infinity)),
      );
      return { alarms, explain: () => firstFired(alarms, definition) };
    },
  };
}

export interface TriggerSetup {
  readonly engine: Engine;
  readonly scope: 'run' | 'machine';
  /** Any of these raises the alarm. */
  readonly listened: readonly Trigger[];
  /** All that the tool arms, since privileged triggers affect each other. */
  readonly armed?: readonly Trigger[];
}

/** Triggers that were not armed in the run, through the model of the kernel. */
export function triggerDetector(
  name: string,
  { engine, scope, listened, armed = listened }: TriggerSetup,
  difference?: string,
): Detector {
  const modelled =
    engine === 'privileged'
      ? 'modelled from the totals'
      : "modelled from the totals, at the worst phase of the kernel's 2 s tick";
  return {
    name,
    definition: `${engine} trigger ${listened.map(formatTrigger).join(' or ')}`,
    approximation: difference ? `${modelled}; ${difference}` : modelled,
    inputs: ['some', 'full'].map((kind) => `${scope === 'machine' ? 'machine' : 'psi'}.${kind}.total`),
    detect(trace, truth) {
      const curve = curveOf(trace, scope);
      if (!curve) throw new Error(`${name} was run without its inputs`);
      const { alarms, eventsMs } = worstOf(triggerOutcomes(curve, truth, engine, listened, armed));
      const peaks = (): string[] =>
        listened.map(({ kind, thresholdUs, windowUs }) => {
          const peakUs = Math.min(
            ...tickSequences(curve, armed, engine).map((ticks) =>
              new WindowModel(ticks, kind, windowUs).peakGrowthUs(),
            ),
          );
          return `  the most "${kind}" stall in a window was ${Math.round(peakUs)} us, against a threshold of ${thresholdUs} us`;
        });
      const verdict =
        eventsMs[0] === undefined
          ? 'Never fired:'
          : `First fired at ${formatSeconds(eventsMs[0])}, with ${eventsMs.length} events in all:`;
      return { alarms, explain: () => [verdict, ...peaks()] };
    },
  };
}
