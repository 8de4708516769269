// What the user and the command are told about a steady stall.
import { attempt } from '../../core/errors.js';
import type { Settings } from '../../core/options.js';
import { formatTrigger, nearestUnprivileged } from '../../core/trigger.js';
import { armsPrivileged } from '../../kernel/events/psi-trigger.js';
import { isRoot } from '../../kernel/proc/privilege.js';
import { psiMediumTrigger } from '../../observers/sources/trigger-options.js';
import type { StallCgroups } from './stall-cgroups.js';
import { MACHINE_PRESSURE_PATH, type StallPlan } from './stall-plan.js';

/** systemd's protocol: https://systemd.io/MEMORY_PRESSURE/ */
export type PressureVariables = Readonly<Record<'MEMORY_PRESSURE_WATCH' | 'MEMORY_PRESSURE_WRITE', string>>;

export function pressureVariables(settings: Settings, { offeredPath }: StallCgroups): PressureVariables {
  const medium = settings.get(psiMediumTrigger);
  // A capability that was given to Node's file does not pass on to the command.
  const mayArmAny = isRoot() && attempt(() => armsPrivileged(offeredPath));
  const trigger = formatTrigger(mayArmAny ? medium : nearestUnprivileged(medium));
  return { MEMORY_PRESSURE_WATCH: offeredPath, MEMORY_PRESSURE_WRITE: Buffer.from(`${trigger}\0`).toString('base64') };
}

export function stallFilesNote({ isOfMachine }: StallPlan, { offeredPath }: StallCgroups, hasCommand: boolean): string {
  const [variable, own] = hasCommand
    ? [', which is in MEMORY_PRESSURE_WATCH', "the command's own cgroup, or in "]
    : ['', ''];
  const above = isOfMachine
    ? ''
    : ` The cgroups above it and ${MACHINE_PRESSURE_PATH} count it too, but their level is not controlled.`;
  return `the level is held in ${offeredPath}${variable}.${above} It does not show in ${own}any other cgroup`;
}
