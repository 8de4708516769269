// Gives the load a cgroup of its own: for its limit, or only to keep its kill away from the user's other processes.

import { causeText, Unavailable } from '../core/errors.js';
import type { TellOnce } from '../core/telling.js';
import { ancestry } from '../kernel/cgroups/cgroup.js';
import { Containment, cannotContain } from '../kernel/cgroups/containment.js';
import { findCgroupSite, type Hazard, hazardOfStaying, readOwnPlacement } from '../kernel/cgroups/site.js';
import type { RunId } from '../kernel/proc/run-processes.js';
import type { RunPlan } from './plan.js';
import { canFillMemory } from './safety/reach.js';
import { cannotStall } from './stall/stall-cgroups.js';
import { capNote, containmentNote, shelterNote } from './start-notes.js';

/** Where the load runs. With no `containment` it stays in our own cgroup. */
export interface LoadPlace {
  readonly containment?: Containment;
  readonly hazard?: Hazard;
}

async function created(
  containment: Containment,
  { limits, loadLimits }: RunPlan,
  note: TellOnce,
): Promise<Containment> {
  try {
    containment.create(limits, note);
    if (loadLimits) containment.capLoad(loadLimits);
    return containment;
  } catch (error) {
    await containment.remove(note);
    throw error;
  }
}

async function contain(plan: RunPlan, maxBytes: number, runId: RunId, note: TellOnce): Promise<LoadPlace> {
  try {
    const site = await findCgroupSite(readOwnPlacement(), runId, maxBytes);
    const containment = await created(new Containment(site, runId), plan, note);
    if (plan.limits) note(containmentNote(containment.cgroup.path, containment.limits), 'lead');
    if (plan.loadLimits) note(capNote(containment.loadCgroup.path, plan.loadLimits), 'detail');
    if (site.hazard && !plan.stall) note(site.hazard.message, site.hazard.isOfKernel ? 'lead' : 'detail');
    return { containment, hazard: site.hazard };
  } catch (error) {
    throw plan.stall ? cannotStall(error) : cannotContain(error);
  }
}

async function shelter(plan: RunPlan, runId: RunId, note: TellOnce): Promise<LoadPlace> {
  const placement = readOwnPlacement();
  const hazard = hazardOfStaying(placement);
  if (!hazard || !placement.own) return {};
  let obstacle = 'it is meant to run in the watched cgroup';
  try {
    if (!ancestry(placement.own).includes(plan.watched?.path ?? '') || plan.watched?.path === placement.own.mountPath) {
      const site = await findCgroupSite(placement, runId, Infinity);
      if (site.hazard) {
        await site.keeper?.dismiss();
        throw new Unavailable('we may not create a cgroup outside it', '');
      }
      const containment = await created(new Containment(site, runId), plan, note);
      note(shelterNote(containment.cgroup.path, containment.limits), 'detail');
      return { containment };
    }
  } catch (error) {
    obstacle = error instanceof Unavailable ? error.reason : causeText(error);
  }
  note(
    `${hazard.reason}. The load cannot get a cgroup of its own, because ${obstacle}. ${hazard.remedy}`,
    hazard.isOfKernel ? 'lead' : 'detail',
  );
  return { hazard };
}

export async function openLoadCgroup(plan: RunPlan, runId: RunId, note: TellOnce): Promise<LoadPlace> {
  const asked = plan.limits ?? plan.loadLimits;
  if (asked || plan.stall) return contain(plan, asked?.maxBytes ?? Infinity, runId, note);
  return canFillMemory(plan.load) && plan.load.allocator?.kind !== 'cache' ? shelter(plan, runId, note) : {};
}
