// Results in words, shared by the command line and the report.
import { countOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { Incident } from '../harm/incidents.js';
import type { Standing } from './comparison.js';

function describeIncident({ kind, startMs, killMs, fuseMs, daemonKill }: Incident): string {
  const steps = [
    kind === 'stall' && `canary stall at ${formatSeconds(startMs)}`,
    kind === 'marked' && `marked incident at ${formatSeconds(startMs)}`,
    killMs !== undefined && `OOM kill at ${formatSeconds(killMs)}`,
    fuseMs !== undefined && `fuse at ${formatSeconds(fuseMs)}`,
    daemonKill && `kill by ${daemonKill.by} at ${formatSeconds(daemonKill.atMs)}`,
  ];
  return steps.filter(Boolean).join(', then ');
}

export function describeIncidents(incidents: readonly Incident[]): string {
  const named = incidents.slice(0, 3).map(describeIncident).join('; ');
  return incidents.length > 3 ? `${named}; and ${incidents.length - 3} more` : named || 'no incident';
}

export function triggerFlag(level: 'medium' | 'critical', trigger: string): string {
  return `${level === 'medium' ? '-psiMediumTrigger' : '-psiCriticalTrigger'} "${trigger}"`;
}

export function remarksOf({ approximation, wholeMachine, scoredRuns, missing }: Standing): string {
  if (scoredRuns === 0) return `not scored: needs ${missing}`;
  const partial = missing && `scored on ${countOf(scoredRuns, 'run')} only`;
  return [approximation && 'approximate', wholeMachine && 'whole machine', partial].filter(Boolean).join(', ');
}
