import { formatMib, MIB } from '../core/units.js';
import {
  type CgroupSite,
  findCgroupSite,
  hazardOfStaying,
  type OwnPlacement,
  readOwnPlacement,
} from '../kernel/cgroups/site.js';
import { managerCommand } from '../kernel/cgroups/systemd.js';
import { newRunId } from '../kernel/proc/run-processes.js';
import { type Finding, failed, tried } from './finding.js';

/** Under systemd it makes a scope for a moment: nothing less shows that one can be made. */
async function trySite(placement: OwnPlacement, maxBytes: number): Promise<CgroupSite> {
  const site = await findCgroupSite(placement, newRunId(), maxBytes);
  await site.keeper?.dismiss();
  return site;
}

/** The version of the cgroup that a contained run would get, or why it would get none that is safe. */
export function probeContainment(): Promise<1 | 2 | Error> {
  return trySite(readOwnPlacement(), MIB).then(
    ({ own, hazard }) => hazard ?? own.version,
    (error: Error) => error,
  );
}

function checkContainment(placement: OwnPlacement): Promise<Finding> {
  const check = 'containment';
  return trySite(placement, MIB).then(
    ({ own, keeper, parentPath, hazard }): Finding => {
      const where = `cgroup v${own.version}, ${keeper ? `through ${managerCommand()}` : `under ${parentPath}`}`;
      return hazard
        ? { check, status: 'limited', detail: `${where}; but ${hazard.reason}`, remedy: hazard.remedy }
        : tried(check, () => where);
    },
    (error) => failed(check, error),
  );
}

/** Whether the OOM kill of a run without -memoryMax takes only the load. */
async function checkIsolation(placement: OwnPlacement): Promise<Finding> {
  const check = 'kill isolation';
  const hazard = hazardOfStaying(placement);
  if (!hazard) return tried(check, () => 'an OOM kill takes only its victim here');
  const site = await trySite(placement, Infinity).catch(() => undefined);
  if (!site || site.hazard) return { ...failed(check, hazard), status: 'warning' };
  const ceiling = site.ceiling ? `, held to about ${formatMib(site.ceiling.bytes)} because of memory.oom.group` : '';
  return tried(check, () => `a load that can reach OOM gets a cgroup of its own${ceiling}`);
}

export async function checkCgroups(): Promise<Finding[]> {
  const placement = readOwnPlacement();
  return [await checkContainment(placement), await checkIsolation(placement)];
}
