import { Failure, UsageError } from '../core/errors.js';
import type { PressureVariables } from '../tracker/stall/stall-notes.js';
import type { StallStep } from '../tracker/stall/step-log.js';
import type { RunOptions } from './run-types.js';
import { startRun } from './start-run.js';

export type HoldStallOptions = Pick<
  RunOptions,
  'stallOf' | 'fuse' | 'psiMediumTrigger' | 'psiTrigger' | 'rule' | 'signal' | 'onNote'
>;

export interface HeldStall {
  /** The pressure file that shows the level. */
  readonly pressurePath: string;
  /** Add it to the environment of a program that follows systemd's protocol. */
  readonly environment: PressureVariables;
  /** What the kernel counted over the last 2 s. Null before that. */
  readonly heldPercent: number | null;
  setLevel(percent: number): void;
  /** Ends the stall and removes its cgroup. Gives one step for each level. */
  stop(): Promise<readonly StallStep[]>;
}

const ROW_INTERVAL = '100ms';

function checked(percent: number): number {
  if (typeof percent === 'number' && percent >= 0 && percent <= 100) return percent;
  throw new UsageError(`${String(percent)} is not a level of stall. Give a number from 0 to 100.`);
}

/** Holds `percent` of memory stall until `stop`. Another process steers it, so it goes on while this one is busy. */
export async function holdStall(percent = 0, options: HoldStallOptions = {}): Promise<HeldStall> {
  let heldPercent: number | null = null;
  let [hasEnded, onFirstRow] = [false, (): void => {}];
  const { live, outcome, stop } = startRun(
    { ...options, stall: checked(percent).toFixed(3), printInterval: ROW_INTERVAL },
    (row, isLast) => {
      [heldPercent, hasEnded] = [isLast ? null : (row.stall_held ?? null), isLast];
      onFirstRow();
    },
  );
  await Promise.race([outcome, new Promise<void>((resolve) => (onFirstRow = resolve))]);
  const { staircase } = live;
  const ended = new Failure('the stall has ended. Call holdStall again.');
  if (!staircase || hasEnded) throw await outcome.then(() => ended);
  return {
    pressurePath: staircase.variables.MEMORY_PRESSURE_WATCH,
    environment: staircase.variables,
    get heldPercent() {
      return heldPercent;
    },
    setLevel(next) {
      if (hasEnded) throw ended;
      staircase.setLevel(checked(next));
    },
    async stop() {
      stop();
      return (await outcome).steps ?? [];
    },
  };
}
