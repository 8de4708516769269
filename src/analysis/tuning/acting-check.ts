// Sets a rule that kills against fresh runs in which it really acted.
import { alarmOfKiller } from '../../core/events.js';
import { sum } from '../../core/numbers.js';
import type { Dataset } from '../dataset/dataset.js';
import type { Incident } from '../incidents/incidents.js';
import type { JudgedRun } from '../incidents/truth.js';
import { harmMsOf, type Score, silentScore, waitSparedBy } from '../scoring/score.js';
import { afterCheck } from './check.js';
import { scenarioOf } from './tuner.js';
import type { Tuned } from './verdict.js';

export const wasKilledByRule = ({ trace }: JudgedRun): boolean => trace.endReason === 'rule';

/** The rule's own kill is the remedy, and no harm. */
function harmLeftMs(incident: Incident): number {
  const isOnlyRule = incident.harms.every(({ kind, by }) => kind === 'stall' || alarmOfKiller(by));
  return isOnlyRule ? waitSparedBy(incident, -Infinity) : harmMsOf(incident);
}

/**
 * In `fresh`, the rule was armed in the harmless runs. Each harmful run has a twin in `acting`, with the rule armed, so
 * what was spared is the difference between the two.
 */
export function afterActing<T extends Tuned>(tuned: T, fresh: Dataset, acting: readonly JudgedRun[]): T {
  const observe = (run: JudgedRun): Score | undefined => {
    const silent = silentScore(run.truth);
    if (!run.trace.isMeantToHarm) {
      if (!wasKilledByRule(run)) return silent;
      const isRight = silent.waitedMs >= fresh.judging.harmMs;
      return { ...silent, incidents: 0, harmMs: 0, falseAlarms: Number(!isRight) };
    }
    const twin = acting.find((each) => scenarioOf(each) === scenarioOf(run));
    if (!twin || silent.incidents === 0) return undefined;
    const leftMs = sum(twin.truth.incidents.map(harmLeftMs));
    const isStopped = wasKilledByRule(twin) || twin.truth.incidents.length === 0;
    return { ...silent, sparedMs: Math.max(0, silent.harmMs - leftMs), stopped: isStopped ? silent.incidents : 0 };
  };
  const checked = afterCheck(tuned, fresh, observe);
  return checked.check ? { ...checked, check: { ...checked.check, hasActed: true } } : checked;
}
