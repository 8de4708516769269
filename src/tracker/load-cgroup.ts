// Gives the load a cgroup of its own: for its limit, or only to keep its kill away from the user's other processes.
import { freemem } from 'node:os';
import { readCgroupRoom } from '../accounting/cgroup-room.js';
import { causeText, Unavailable } from '../core/errors.js';
import { KIB } from '../core/units.js';
import { ancestry } from '../kernel/cgroups/cgroup.js';
import { Containment, cannotContain } from '../kernel/cgroups/containment.js';
import { findCgroupSite, hazardOfStaying, readOwnPlacement } from '../kernel/cgroups/site.js';
import type { RunId } from '../kernel/proc/run-processes.js';
import type { RunPlan } from './plan.js';
import { cannotStall } from './stall/stall-cgroups.js';
import { capNote, containmentNote, shelterNote } from './start-notes.js';

type Note = (text: string) => void;

/** Other programs need room too, so half of what is available is near enough. */
function canReachOom({ load: { allocator, command } }: RunPlan): boolean {
  if (!allocator || allocator.kind === 'cache') return command !== undefined;
  const grows = allocator.blockBytes > 0 || allocator.headroomBytes !== undefined;
  const mostBytes = grows ? allocator.limitBytes || Infinity : allocator.initialBytes;
  return mostBytes > Math.min(freemem(), (readCgroupRoom()?.sizes.available ?? Infinity) * KIB) / 2;
}

async function created(containment: Containment, { limits, loadLimits }: RunPlan, note: Note): Promise<Containment> {
  try {
    containment.create(limits, note);
    if (loadLimits) containment.capLoad(loadLimits);
    return containment;
  } catch (error) {
    await containment.remove(note);
    throw error;
  }
}

async function contain(plan: RunPlan, maxBytes: number, runId: RunId, note: Note): Promise<Containment> {
  try {
    const site = await findCgroupSite(readOwnPlacement(), runId, maxBytes);
    const containment = await created(new Containment(site, runId), plan, note);
    if (plan.limits) note(containmentNote(containment.cgroup.path, containment.limits));
    if (plan.loadLimits) note(capNote(containment.loadCgroup.path, plan.loadLimits));
    if (site.hazard && !plan.stall) note(`warning: ${site.hazard.message}`);
    return containment;
  } catch (error) {
    throw plan.stall ? cannotStall(error) : cannotContain(error);
  }
}

async function shelter(plan: RunPlan, runId: RunId, note: Note): Promise<Containment | undefined> {
  const placement = readOwnPlacement();
  const hazard = hazardOfStaying(placement);
  if (!hazard || !placement.own) return undefined;
  let obstacle = 'it is meant to run in the watched cgroup';
  try {
    if (!ancestry(placement.own).includes(plan.watched?.path ?? '') || plan.watched?.path === placement.own.mountPath) {
      const site = await findCgroupSite(placement, runId, Infinity);
      if (site.hazard) {
        await site.keeper?.dismiss();
        throw new Unavailable('we may not create a cgroup outside it', '');
      }
      const containment = await created(new Containment(site, runId), plan, note);
      note(shelterNote(containment.cgroup.path, containment.limits));
      return containment;
    }
  } catch (error) {
    obstacle = error instanceof Unavailable ? error.reason : causeText(error);
  }
  note(`warning: ${hazard.reason}. The load cannot get a cgroup of its own, because ${obstacle}. ${hazard.remedy}`);
  return undefined;
}

/** Undefined where the load stays in our own cgroup. */
export async function openLoadCgroup(plan: RunPlan, runId: RunId, note: Note): Promise<Containment | undefined> {
  const asked = plan.limits ?? plan.loadLimits;
  if (asked || plan.stall) return contain(plan, asked?.maxBytes ?? Infinity, runId, note);
  return canReachOom(plan) ? shelter(plan, runId, note) : undefined;
}
