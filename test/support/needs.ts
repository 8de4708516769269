import { writeFileSync } from 'node:fs';

/**
 * For `test.runIf`: a test that is left out says so. With MEMORY_PRESSURE_NO_SKIPS, which .ci/run sets, a missing
 * program is a failure, since it could have been installed.
 */
export function has(isThere, what, isInstallable = false) {
  if (isThere) return true;
  if (isInstallable && process.env.MEMORY_PRESSURE_NO_SKIPS) throw new Error(`A test needs ${what}. Install it.`);
  process.stderr.write(`Skipping the tests that need ${what}.\n`);
  return false;
}

export function canArm(trigger) {
  try {
    writeFileSync('/proc/pressure/memory', `${trigger}\n`, { flag: 'r+' });
    return true;
  } catch {
    return false;
  }
}
