import type { Unavailable } from '../core/errors.js';
import { listOf } from '../core/text.js';
import type { Machine } from '../core/trace.js';
import { formatMib, KIB } from '../core/units.js';
import { SCENARIOS } from '../experiments/scenarios/all-scenarios.js';
import { bindingLimit, type CgroupLimits } from '../kernel/cgroups/cgroup.js';
import { isKernelFile } from '../kernel/proc/files.js';
import { swapCompressor } from '../kernel/proc/machine.js';
import { runningOomDaemons } from '../kernel/proc/oom-daemons.js';
import { mixedRootsNote } from '../kernel/proc/system.js';
import { fuseMs } from '../observers/methods/canary.js';
import { killAction } from './actions/kill.js';
import type { RunPlan } from './plan.js';
import type { RowMaker } from './row-maker.js';
import { durationMs } from './run-flags.js';
import type { Sampler } from './sampler.js';
import { scenarioName, scenarioTexts } from './scenario-flags.js';
import { stallDaemonNotes } from './stall/stall-notes.js';

function openEndedNote({ load: { allocator }, settings, limits }: RunPlan): string | undefined {
  if (!allocator || allocator.limitBytes > 0 || allocator.beyondBytes !== undefined || allocator.blockBytes === 0)
    return undefined;
  const otherEnd = settings.isGiven(durationMs) ? '-duration is over' : 'you press Ctrl-C';
  if (allocator.kind === 'cache')
    return `no -limit: page cache can always be reclaimed, so this run goes on until ${otherEnd}`;
  const hasFuse = settings.isGiven(fuseMs);
  const offer = hasFuse || limits ? '' : '. The machine may freeze first: -fuse 3 kills the load after 3 s of that';
  return `no -limit: this run goes on until the OOM killer acts${limits ? ' in its cgroup' : ''}, ${hasFuse ? 'the fuse blows, ' : ''}or ${otherEnd}${offer}`;
}

/** `refused` is undefined for a monitor that does not protect itself. A contained load leaves the monitor its memory. */
export function killDoubt(
  { settings, limits, responses }: RunPlan,
  refused: ReadonlyMap<string, Unavailable> | undefined,
): string | undefined {
  const killer = settings.isGiven(fuseMs)
    ? 'the fuse'
    : responses.some(({ action }) => action === killAction) && 'the kill';
  if (!killer || limits || refused?.has('memory locking') === false) return undefined;
  return `warning: ${killer} may fail, because the monitor is not locked in memory and may freeze with the machine. Add -memoryMax, or see "memory-pressure doctor"`;
}

function scenarioNote({ settings, limits }: RunPlan): string | undefined {
  const scenario = SCENARIOS.find(({ name }) => name === settings.get(scenarioName));
  if (!scenario) return undefined;
  const flags = Object.keys(scenarioTexts(settings)).map((flag) => `-${flag}=${settings.texts[flag]}`);
  const offer =
    scenario.isMeantToHarm && !limits && !settings.isGiven(fuseMs)
      ? '. It is meant to harm the whole machine: -fuse 3 cuts a freeze short'
      : '';
  return `scenario ${scenario.name}. ${scenario.help} (${flags.join(' ')})${offer}`;
}

/** Warns a run with a load of the OOM daemons that are running. */
export async function oomDaemonNotes({ load, roots, stall }: RunPlan): Promise<string[]> {
  const daemons =
    load.allocator || load.command || stall ? await runningOomDaemons(roots.procRoot).catch(() => []) : [];
  const names = [...new Set(daemons.map(({ name }) => name))];
  if (stall) return stallDaemonNotes(names);
  if (names.length === 0) return [];
  return [
    `${listOf(names)} ${names.length > 1 ? 'are' : 'is'} running, and may kill the load before the kernel does. To see the kernel's own kill, stop ${names.length > 1 ? 'them' : 'it'} first`,
  ];
}

/** What the user should know before anything is allocated. */
export function warningsAtStart(plan: RunPlan, machine: Machine): string[] {
  const notes = [scenarioNote(plan), openEndedNote(plan), mixedRootsNote(plan.roots)];
  const { allocator } = plan.load;
  const isLive = isKernelFile(plan.roots.procRoot);
  if (!isLive && (allocator || plan.load.command || plan.canary))
    notes.push(`the load and the canary run on this machine, and the saved ${plan.roots.procRoot} does not show them`);
  const outer = isLive ? bindingLimit() : undefined;
  if (outer && outer.bytes < (machine.memoryKb ?? 0) * KIB) {
    const sizes = `${formatMib(outer.bytes)}, below MemTotal (${formatMib((machine.memoryKb ?? 0) * KIB)})`;
    notes.push(
      `this container or cgroup is limited to ${sizes}, and the mem_ columns do not see that. Watch it with -cgroup ${outer.path}`,
    );
  }
  const compressor = swapCompressor(machine);
  if (compressor && allocator?.fill === 'byte' && allocator.kind !== 'cache' && plan.limits?.swapBytes !== 0) {
    notes.push(
      `warning: ${compressor} compresses pages that hold one byte to almost nothing, so this load will cause little pressure. Use -fill random`,
    );
  }
  if (allocator?.hugePages && machine.hugePages === 'never')
    notes.push('-hugePages has no effect, because transparent huge pages are set to never');
  if (plan.watched && (allocator || plan.load.command || plan.canary)) {
    notes.push(
      'the load and the canary run beside the monitor, and not in the watched cgroup. -memoryMax contains them',
    );
  }
  return notes.filter((note) => note !== undefined);
}

export function containmentNote(path: string, { maxBytes, highBytes, swapBytes }: CgroupLimits): string {
  const high = highBytes < Infinity ? `, throttled above ${formatMib(highBytes)}` : '';
  const swap = swapBytes < Infinity ? `${formatMib(swapBytes)} of swap` : 'all the swap there is (-swapMax bounds it)';
  return `the load is contained in ${path}: ${formatMib(maxBytes)}${high}, and ${swap}`;
}

function limitsText({ maxBytes, highBytes, swapBytes }: CgroupLimits): string {
  return Object.entries({ 'memory.max': maxBytes, 'memory.high': highBytes, 'memory.swap.max': swapBytes })
    .filter(([, bytes]) => bytes < Infinity)
    .map(([file, bytes]) => `, with ${file} ${formatMib(bytes)}`)
    .join('');
}

export function shelterNote(path: string, limits: CgroupLimits): string {
  return `the load runs in ${path}, so that an OOM kill of it ends no other process${limitsText(limits)}`;
}

export function capNote(path: string, limits: CgroupLimits): string {
  return `the load alone is capped in ${path}${limitsText(limits)}`;
}

export function protectionNote(refused: ReadonlyMap<string, Unavailable>): string {
  const lacking = [...refused].map(([name, { reason }]) => `${name} (${reason})`).join(', ');
  return `the monitor runs without ${lacking}, so under heavy pressure it may be late. "memory-pressure doctor" gives the remedies`;
}

/** Says which file each column comes from, since with a cgroup only some of them describe it. */
export function sourceNotes(plan: RunPlan, sampler: Sampler, rows: RowMaker): string[] {
  return plan.observers.flatMap((observer) => {
    const columns = rows.columnsOf(observer).map(({ name }) => name);
    const origins = (observer.sources ?? []).flatMap((source) => sampler.originOf(source) ?? []);
    return columns.length > 0 && origins.length > 0 ? [`source of ${columns.join(' ')}: ${origins.join(', ')}`] : [];
  });
}
