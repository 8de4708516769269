// What a daemon's file gives, and the shapes of rule that several of them share.
import { parseTrigger } from '../../core/trigger.js';
import type { Detector } from '../detectors/detector.js';
import { type TriggerSetup, triggerDetector } from '../detectors/modelled-trigger.js';
import { ruleDetector } from '../detectors/rule-detector.js';
import { parseRule } from '../detectors/rule-syntax.js';

/** A tool that people run to act on memory pressure. */
export interface Daemon {
  readonly name: string;
  /** Its rules at their defaults. docs/detectors.md gives their sources. */
  readonly presets: readonly Detector[];
}

export const ON_MACHINE = { engine: 'privileged', scope: 'machine' } as const;
export const IN_OWN_CGROUP = { engine: 'unprivileged', scope: 'run' } as const;

export function polledRule(name: string, text: string, pollSeconds = 0, approximation?: string): Detector {
  return ruleDetector(name, parseRule(text), pollSeconds * 1000, approximation);
}

/** With no swap, 0 <= 0 makes the swap half true, as in the tools themselves. */
export function memoryAndSwapLow(memoryShare: number, swapShare: number, whole = 'MemTotal'): string {
  return `MemAvailable <= ${memoryShare} * ${whole} and SwapFree <= ${swapShare} * SwapTotal`;
}

export function sustainedPressure(
  name: string,
  percent: number,
  holdSeconds: number,
  reclaimSeconds: number,
  watches: string,
): Detector {
  const text = `(psi.full.avg10 > ${percent} for ${holdSeconds}s) and seconds_since_reclaim <= ${reclaimSeconds}`;
  return polledRule(name, text, 1, `the run's pressure stands for that of ${watches}`);
}

/** One detector for each level, with all of the tool's triggers armed together. */
export function triggerLevels(
  tool: string,
  specs: Record<string, string>,
  setup: Pick<TriggerSetup, 'engine' | 'scope'>,
  difference?: string,
): Detector[] {
  const armed = Object.values(specs).map(parseTrigger);
  return Object.entries(specs).map(([level, spec]) =>
    triggerDetector(`${tool}-${level}`, { ...setup, listened: [parseTrigger(spec)], armed }, difference),
  );
}
