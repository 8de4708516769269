// The one command that would make an answer surer.
import type { MissingEvidence, Tuned } from '../../analysis/tuning/verdict.js';

/** `calibrate` stands for that command with the flags that the question needs. */
const STEPS: Record<MissingEvidence, (calibrate: string) => string> = {
  'one-machine': (calibrate) => `These runs do not belong together. To record a set that does: ${calibrate}`,
  'harmful-runs': (calibrate) => `Cross-validation needs 3 runs with a clear incident. To record them: ${calibrate}`,
  'harmless-runs': (calibrate) => `Record 2 minutes of your heaviest harmless work: ${calibrate} -- COMMAND`,
  'other-runs': (calibrate) => `A tuned threshold did not hold in cross-validation. To record more: ${calibrate}`,
  'own-work': (calibrate) => `Record more runs, with your own work and on an idle machine: ${calibrate} -- COMMAND`,
  recordings: (calibrate) => `No run has the values that it reads. To record some: ${calibrate}`,
  'whole-machine': (calibrate) => `It watches the whole machine, and these runs measure one cgroup: ${calibrate}`,
  canary: (calibrate) => `A daemon is judged by the freezes that it ends, so record with a canary: ${calibrate}`,
  'full-memory': (calibrate) => `No harmless run fills memory, so none shows where a kill is needless: ${calibrate}`,
  'longer-fuse': (calibrate) =>
    `Some runs ended before it would have acted. Stop any daemon, and run: ${calibrate} -fuse 30`,
  'wrong-kill': (calibrate) =>
    `Tuned without one kind of harmless work, it kills in that work. To add your own heaviest: ${calibrate} -- COMMAND`,
  freezes: (calibrate) => `The best fit gains nothing in cross-validation. To record more freezes: ${calibrate}`,
};

/** Undefined for advice that is checked. */
export function nextStepOf({ need, confidence, verdict, purpose }: Tuned, calibrateFlags = ''): string | undefined {
  const calibrate = `memory-pressure calibrate${calibrateFlags}`;
  if (need) return STEPS[need](calibrate);
  if (purpose === 'kill' && verdict === 'nothing-separates')
    return `Add swap or memory, or cap the load with a cgroup. Then: ${calibrate}`;
  return confidence === 'checked' ? undefined : `To check it in fresh runs: ${calibrate}`;
}
