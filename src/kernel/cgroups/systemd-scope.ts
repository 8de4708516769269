// An ordinary user's login session is not delegated. The user's systemd can give us a scope that is.
import { spawnSync } from 'node:child_process';
import { attempt } from '../../core/errors.js';
import { replaceProcess } from '../calls/exec.js';
import { hasLibc } from '../calls/libc.js';
import { type CgroupLimits, effectiveLimits, ownCgroup } from './cgroup.js';

/** Carries the limits of the cgroup that we left. It also marks that we have moved already. */
const LIMITS_VARIABLE = 'MEMORY_PRESSURE_OUTER_LIMITS';
const SCOPE_ARGUMENTS = ['--user', '--scope', '--quiet', '--collect', '--property=Delegate=yes', '--'];

export function limitsBeforeScope(): CgroupLimits | undefined {
  const [maxBytes, highBytes, swapBytes] = process.env[LIMITS_VARIABLE]?.split(' ').map(Number) ?? [];
  if (maxBytes === undefined || highBytes === undefined || swapBytes === undefined) return undefined;
  return Number.isNaN(maxBytes + highBytes + swapBytes) ? undefined : { maxBytes, highBytes, swapBytes };
}

/** Whether the user's systemd answers. It starts no unit. */
export function canEnterScope(): boolean {
  if (ownCgroup()?.version !== 2 || limitsBeforeScope() || !hasLibc()) return false;
  const reply = spawnSync('systemctl', ['--user', 'show', '--property=Version'], { stdio: 'ignore', timeout: 10_000 });
  return reply.status === 0;
}

/** Starts this command again inside a delegated scope, under the same pid. It returns only if that fails. */
export function restartInScope(): void {
  const { maxBytes, highBytes, swapBytes } = effectiveLimits(ownCgroup());
  process.env[LIMITS_VARIABLE] = `${maxBytes} ${highBytes} ${swapBytes}`;
  // From version 254, systemd-run may expand $NAME in arguments unless it is told not to.
  const help = spawnSync('systemd-run', ['--help'], { encoding: 'utf8' }).stdout ?? '';
  const verbatim = help.includes('--expand-environment') ? ['--expand-environment=no'] : [];
  const ourselves = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  attempt(() => replaceProcess(['systemd-run', ...verbatim, ...SCOPE_ARGUMENTS, ...ourselves]));
}
