// Results in words, shared by the command line and the report.
import { countOf } from '../../core/text.js';
import { formatSeconds } from '../../core/units.js';
import type { Incident } from '../harm/incidents.js';
import type { Standing } from './comparison.js';

function describeIncident({ kind, startMs, killMs }: Incident): string {
  if (kind === 'oom-kill') return `OOM kill at ${formatSeconds(startMs)}`;
  const kill = killMs === undefined ? '' : `, then OOM kill at ${formatSeconds(killMs)}`;
  return `${kind === 'stall' ? 'canary stall' : 'marked incident'} at ${formatSeconds(startMs)}${kill}`;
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
