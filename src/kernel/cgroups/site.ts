// Chooses where the load's cgroup goes, so that its limit holds and an OOM kill in it ends no other process.
import { Unavailable } from '../../core/errors.js';
import { isRoot } from '../proc/privilege.js';
import type { RunId } from '../proc/run-processes.js';
import { ancestry, cgroupOfProcess, type OwnCgroup, ownCgroup } from './cgroup.js';
import { Keeper } from './keeper.js';
import { controllerOf, otherLimitsOn } from './limits.js';
import { ceilingWithin, oomGroupOf } from './oom-group.js';
import {
  isWritable,
  listsMemory,
  missingController,
  NoContainment,
  noPlacement,
  type Placement,
  placementsOf,
} from './placement.js';
import { isLoadCgroup, runCgroupName } from './run-cgroups.js';
import { managerCommand, ownUnit, scopeCommand, type Unit } from './systemd.js';

/** Why a kill of the load would end other processes too. */
export class Hazard extends Unavailable {
  /** Without `isOfKernel`, only a daemon's kill would. */
  constructor(
    reason: string,
    remedy: string,
    readonly isOfKernel: boolean,
  ) {
    super(reason, remedy);
  }
}

export interface CgroupSite extends Placement {
  readonly own: OwnCgroup;
  /** Our cgroups that the load will not be under, from the innermost outward. */
  readonly leftPaths: readonly string[];
  /** Where the parent is a fresh scope of systemd's, in which the keeper already runs. */
  readonly keeper?: Keeper;
  /** Starts a child where we are allowed to move it from. */
  readonly childWrapper?: readonly string[];
  /** The limit that keeps an OOM kill from ending a whole memory.oom.group. */
  readonly ceiling?: { readonly bytes: number; readonly groupPath: string };
  /** The other processes that an OOM kill there would still end. */
  readonly hazard?: Hazard;
}

/** Our own cgroup and systemd unit. */
export interface OwnPlacement {
  readonly own: OwnCgroup | undefined;
  readonly unit: Unit | undefined;
}

export function readOwnPlacement(): OwnPlacement {
  const own = ownCgroup();
  return { own, unit: own && ownUnit(own) };
}

function groupHazard(groupPath: string): Hazard {
  return new Hazard(
    `${groupPath} has memory.oom.group=1, so an OOM kill of the load takes every process there, and without CAP_SYS_RESOURCE the monitor too`,
    'A run ends its load just before that kill. To reach it, run alone in a writable cgroup, or set memory.oom.group to 0 (in Kubernetes, singleProcessOOMKill).',
    true,
  );
}

function unitHazard({ name, stopsOnOom }: Unit): Hazard {
  const when = stopsOnOom
    ? 'on an OOM kill (OOMPolicy)'
    : stopsOnOom === undefined
      ? 'on an OOM kill (OOMPolicy), or if systemd-oomd picks it'
      : 'if systemd-oomd picks it';
  return new Hazard(
    `the load shares ${name} with us, and systemd ${stopsOnOom ? 'ends' : 'may end'} every process there ${when}`,
    'A run ends its load just before that kill. To reach it, run from a login where systemd-run --user --scope works.',
    stopsOnOom !== false,
  );
}

/** The other processes that an OOM kill would end, if the load stayed in our own cgroup. */
export function hazardOfStaying({ own, unit }: OwnPlacement): Hazard | undefined {
  const groupPath = own && oomGroupOf(own);
  return groupPath ? groupHazard(groupPath) : unit && unitHazard(unit);
}

function siteAt(own: OwnCgroup, placement: Placement, unit: Unit | undefined, maxBytes: number): CgroupSite {
  const keptPaths = ancestry({ ...own, path: placement.parentPath });
  const site = { ...placement, own, leftPaths: ancestry(own).filter((path) => !keptPaths.includes(path)) };
  if (unit?.stopsOnOom && keptPaths.includes(unit.path)) return { ...site, hazard: unitHazard(unit) };
  const groupPath = oomGroupOf({ ...own, path: placement.parentPath });
  if (!groupPath) return site;
  const bytes = ceilingWithin({ ...own, path: groupPath }, maxBytes);
  return bytes === undefined ? { ...site, hazard: groupHazard(groupPath) } : { ...site, ceiling: { bytes, groupPath } };
}

async function siteInScope(own: OwnCgroup, runId: RunId, maxBytes: number): Promise<CgroupSite | Unavailable> {
  const controllers = new Set(['memory', ...otherLimitsOn(ancestry(own)).map(controllerOf)]);
  const delegated = [...controllers].filter((name) => ['memory', 'pids', 'cpu', 'cpuset', 'io'].includes(name));
  const keeper = new Keeper(runId.text, scopeCommand(own, delegated, `${runCgroupName(runId, 'load')}.scope`));
  const failure = await keeper.failure;
  const parentPath = failure === undefined ? cgroupOfProcess(keeper.pid ?? 0)?.path : undefined;
  if (parentPath !== undefined && listsMemory(parentPath, 'cgroup.controllers')) {
    const site = siteAt(own, { parentPath, preparation: 'step-aside' }, undefined, maxBytes);
    // Moving a process takes write access to the cgroup that both places share.
    const sharedPath = ancestry(own).find((path) => !site.leftPaths.includes(path)) ?? own.mountPath;
    return { ...site, keeper, childWrapper: isWritable(sharedPath) ? undefined : scopeCommand(own, ['memory']) };
  }
  await keeper.dismiss();
  if (failure === undefined) {
    return new NoContainment(
      `the scope that ${managerCommand()} makes has no memory controller`,
      'Add memory to Delegate= of user@.service, and keep it out of DisableControllers=',
    );
  }
  const remedy = isRoot()
    ? 'Run in a unit with Delegate=yes'
    : 'Log in where the user has a systemd and a session bus (dbus-user-session), or run as root';
  return new NoContainment(`${managerCommand()} cannot make a scope (${failure})`, remedy);
}

/** Changes nothing, except that it may start a scope, which ends with its keeper. Throws where there is no site. */
export async function findCgroupSite({ own, unit }: OwnPlacement, runId: RunId, maxBytes: number): Promise<CgroupSite> {
  const lack = missingController(own);
  if (lack || !own) throw lack;
  // As another run's command, we must stay where that run put us.
  const outerRunPath = ancestry(own).find(isLoadCgroup);
  const mayPlace = outerRunPath !== undefined || !unit || unit.isDelegated;
  const sites = (mayPlace ? placementsOf(own, outerRunPath ?? unit?.path) : []).map((placement) =>
    siteAt(own, placement, unit, maxBytes),
  );
  const safe = sites.find(({ hazard }) => !hazard);
  if (safe) return safe;
  const inScope = unit && outerRunPath === undefined ? await siteInScope(own, runId, maxBytes) : noPlacement(own);
  if (!(inScope instanceof Unavailable)) return inScope;
  if (sites[0]) return sites[0];
  throw inScope;
}
