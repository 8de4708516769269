import { RULE_COLUMN } from '../../core/events.js';
import type { Sample } from '../../core/sample.js';
import { formatSeconds } from '../../core/units.js';
import { TOLERANCE_POINTS } from '../../observers/methods/stall.js';

/** One level of -stall, and what came of it. */
export interface StallStep {
  readonly targetPercent: number;
  /** The kernel's count, from about half a second into the step. Null for a step too short to have one. */
  readonly heldPercent: number | null;
  /** `medium`, `critical`, `trig_NAME` or `rule_NAME`, and when it first fired after the step began. */
  readonly fired: readonly { readonly name: string; readonly afterSeconds: number }[];
}

interface OpenStep {
  readonly number: number;
  readonly targetPercent: number;
  readonly startMs: number;
  readonly firedMs: Map<string, number>;
  first?: Total;
  last?: Total;
}

type Total = readonly [timeMs: number, stallUs: number];

const TRIGGER_EVENT = 'trigger.';
/** The last sleep of the step before may still be running. */
const SETTLING_MS = 400;
const SHORTEST_STEP_MS = 500;

/** Gathers the steps of a staircase from its samples. */
export class StepLog {
  readonly #steps: OpenStep[] = [];
  #ruleColumns: string[] | undefined;

  add({ timeMs, readings, events }: Sample): void {
    const { 'stall.step': number, 'stall.targetPercent': targetPercent, 'psi.some.total': stallUs } = readings;
    if (number === undefined || targetPercent === undefined) return;
    const total: Total | undefined = stallUs === undefined ? undefined : [timeMs, stallUs];
    const before = this.#steps.at(-1);
    if (before && total) before.last = total;
    const step: OpenStep =
      before?.number === number ? before : { number, targetPercent, startMs: timeMs, firedMs: new Map() };
    if (step !== before) this.#steps.push(step);
    if (timeMs - step.startMs >= SETTLING_MS) step.first ??= total;
    const fire = ({ firedMs, startMs }: OpenStep, name: string, atMs: number): void => {
      if (!firedMs.has(name)) firedMs.set(name, Math.max(0, atMs - startMs));
    };
    // An event came before the sample that holds it.
    for (const event of events)
      if (event.name.startsWith(TRIGGER_EVENT))
        fire(before ?? step, event.name.slice(TRIGGER_EVENT.length), event.timeMs);
    this.#ruleColumns ??= Object.keys(readings).filter((name) => name.startsWith(RULE_COLUMN));
    for (const column of this.#ruleColumns) if (readings[column] === 1) fire(step, column, timeMs);
  }

  get steps(): StallStep[] {
    return this.#steps.map(({ targetPercent, first, last, firedMs }) => ({
      targetPercent,
      heldPercent:
        first && last && last[0] - first[0] >= SHORTEST_STEP_MS
          ? Math.round((last[1] - first[1]) / (last[0] - first[0])) / 10
          : null,
      fired: [...firedMs].map(([name, afterMs]) => ({ name, afterSeconds: afterMs / 1000 })),
    }));
  }
}

export function stepLine({ targetPercent, heldPercent, fired }: StallStep): string {
  const isMissed = heldPercent !== null && Math.abs(heldPercent - targetPercent) > TOLERANCE_POINTS;
  const held =
    heldPercent === null
      ? 'too short to measure'
      : `${isMissed ? 'NOT held: the kernel counted' : 'held'} ${heldPercent.toFixed(1)} %`;
  const alarms = fired.map(({ name, afterSeconds }) => `${name} after ${formatSeconds(1000 * afterSeconds)}`);
  return `Asked ${targetPercent} %, ${held}. ${alarms.length > 0 ? `Fired: ${alarms.join(', ')}` : 'Quiet'}.`;
}
