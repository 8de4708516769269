import { planCanary } from '../allocator/canary-plan.js';
import type { Load } from '../allocator/children.js';
import {
  ALLOCATOR_OPTIONS,
  beyondBytes,
  blockBytes,
  cacheDirectory,
  headroomBytes,
  loadKind,
  planAllocator,
  quickFillBytes,
} from '../allocator/options.js';
import type { CanaryConfig } from '../allocator/protocol.js';
import { UsageError } from '../core/errors.js';
import type { Option, Settings } from '../core/options.js';
import type { Cgroup, CgroupLimits } from '../kernel/cgroups/cgroup.js';
import { findCgroup } from '../kernel/cgroups/find-cgroup.js';
import type { Roots } from '../kernel/proc/system.js';
import type { BuiltInObserver } from '../observers/framework/built-in-observer.js';
import type { Observer } from '../observers/framework/observer.js';
import { selectObservers } from '../observers/framework/selection.js';
import { canaryOutside, DEFAULT_FUSE_SECONDS, fuseMs, showFrozen, wantsCanary } from '../observers/methods/canary.js';
import {
  loadMaxBytes,
  loadSwapMaxBytes,
  memoryHighBytes,
  memoryMaxBytes,
  swapMaxBytes,
  watchedCgroup,
} from '../observers/methods/cgroup-usage.js';
import { loadProcessObserver } from '../observers/methods/load-process.js';
import { lowmemDecayBytes, lowmemThresholds } from '../observers/methods/lowmem.js';
import { psiTriggersObserver } from '../observers/methods/psi-triggers.js';
import { stallLevels, stallOf, stepMs } from '../observers/methods/stall.js';
import { namedTriggers, psiTrigger } from '../observers/sources/trigger-options.js';
import { killAction } from './actions/kill.js';
import { type Response, responsesOf } from './actions/on-option.js';
import { durationMs, rootsOf } from './run-flags.js';
import { canPressMachine } from './safety/reach.js';
import { scenarioName } from './scenario-flags.js';
import { planStall, type StallPlan } from './stall/stall-plan.js';

/** A run, checked and ready. Making one changes nothing on the machine. */
export interface RunPlan {
  readonly settings: Settings;
  readonly roots: Roots;
  readonly observers: readonly BuiltInObserver[];
  readonly load: Load;
  readonly canary?: CanaryConfig;
  /** For a contained run. */
  readonly limits?: CgroupLimits;
  /** For the load alone. */
  readonly loadLimits?: CgroupLimits;
  readonly watched?: Cgroup;
  readonly responses: readonly Response[];
  readonly stall?: StallPlan;
  /** The load can put the whole machine under pressure. */
  readonly canPress: boolean;
  readonly fuseMs?: number;
}

const NEEDS: readonly [dependent: Option, needed: Option][] = [
  [memoryHighBytes, memoryMaxBytes],
  [swapMaxBytes, memoryMaxBytes],
  [beyondBytes, headroomBytes],
  [quickFillBytes, headroomBytes],
  [canaryOutside, memoryMaxBytes],
  [lowmemDecayBytes, lowmemThresholds],
  [stepMs, stallLevels],
  [stallOf, stallLevels],
];

function planLimits(settings: Settings): CgroupLimits | undefined {
  const maxBytes = settings.get(memoryMaxBytes);
  if (maxBytes === undefined) return undefined;
  if (settings.isGiven(watchedCgroup))
    throw new UsageError(
      '-memoryMax makes a fresh cgroup, and -cgroup watches an existing one. Give only one of them.',
    );
  const highBytes = settings.get(memoryHighBytes);
  if ((highBytes ?? 0) > maxBytes)
    throw new UsageError('-memoryHigh is above -memoryMax, so it would never throttle. Give a smaller size.');
  return { maxBytes, highBytes: highBytes ?? Infinity, swapBytes: settings.get(swapMaxBytes) ?? Infinity };
}

function planLoadLimits(settings: Settings, hasLoad: boolean): CgroupLimits | undefined {
  const given = [loadMaxBytes, loadSwapMaxBytes].find((declared) => settings.isGiven(declared));
  if (!given) return undefined;
  if (!hasLoad)
    throw new UsageError(
      `-${given.flag} caps the load, and this run has none. Give a -blockSize above 0, or a command.`,
    );
  return {
    maxBytes: settings.get(loadMaxBytes) ?? Infinity,
    highBytes: Infinity,
    swapBytes: settings.get(loadSwapMaxBytes) ?? Infinity,
  };
}

function planLoad(settings: Settings, command: readonly string[] | undefined, note: (text: string) => void): Load {
  const given = ALLOCATOR_OPTIONS.filter((declared) => declared !== cacheDirectory && settings.isGiven(declared));
  if (command) {
    if (!command[0]) throw new UsageError('no command follows "--". Give one, such as: -- make -j8');
    const chooser = [scenarioName, loadKind].find((declared) => settings.isGiven(declared));
    if (chooser)
      throw new UsageError(
        `-${chooser.flag} chooses our allocator, and the command replaces it. Give only one of them.`,
      );
    const ignored = given.filter((declared) => declared !== blockBytes || settings.get(blockBytes) > 0);
    if (ignored.length > 0)
      note(`${ignored.map(({ flag }) => `-${flag}`).join(', ')}: no effect on a command. Bound it with -memoryMax`);
    return { command };
  }
  if (settings.isGiven(stallLevels)) return {};
  // Someone who only names a cgroup to watch does not expect the machine to be driven out of memory.
  if (settings.isGiven(watchedCgroup) && given.length === 0) return {};
  return { allocator: planAllocator(settings, settings.get(lowmemThresholds)?.denyPercent !== undefined, note) };
}

function planResponses(settings: Settings, hasVictim: boolean): Response[] {
  const responses = responsesOf(settings);
  for (const { alarm, action } of responses) {
    if (alarm === 'timeout' && !settings.isGiven(durationMs))
      throw new UsageError('-on timeout needs -duration. Give both.');
    if (alarm === 'freeze' && !wantsCanary(settings))
      throw new UsageError('-on freeze needs the canary. Leave -canary=false out.');
    if (action === killAction && !hasVictim)
      throw new UsageError(
        '-on NAME=kill kills the load, and this run has none. Give a -blockSize above 0 or a command. To kill other programs, use watch.',
      );
  }
  return responses;
}

/** A watch has no load, and `findsVictim` for itself. */
export function planRun(
  settings: Settings,
  plugins: readonly Observer[],
  command: readonly string[] | undefined,
  note: (text: string) => void,
  findsVictim = false,
): RunPlan {
  for (const [dependent, needed] of NEEDS) {
    if (settings.isGiven(dependent) && !settings.isGiven(needed))
      throw new UsageError(`-${dependent.flag} needs -${needed.flag}. Give both.`);
  }
  const stall = planStall(settings);
  const roots = rootsOf(settings);
  let observers = selectObservers(settings, plugins);
  if (namedTriggers(settings).length > 0 && !observers.includes(psiTriggersObserver)) {
    throw new UsageError(`-${psiTrigger.flag} needs the observer ${psiTriggersObserver.name}. Add it to -observers.`);
  }
  const limits = planLimits(settings);
  const watchedName = settings.get(watchedCgroup);
  const watched = watchedName === undefined ? undefined : findCgroup(watchedName, roots.sysRoot);
  const load = planLoad(settings, command, note);
  const hasCanary = wantsCanary(settings);
  const hasLoad = Boolean(load.allocator || load.command);
  const loadLimits = planLoadLimits(settings, hasLoad);
  const canPress = canPressMachine(load, Math.min(limits?.maxBytes ?? Infinity, loadLimits?.maxBytes ?? Infinity));
  const wantedFuseMs = settings.get(fuseMs) ?? (canPress ? 1000 * DEFAULT_FUSE_SECONDS : Infinity);
  const hasFuse = wantedFuseMs < Infinity;
  if (
    settings.isGiven(cacheDirectory) &&
    !hasCanary &&
    !canPress &&
    load.allocator &&
    load.allocator.kind !== 'cache' &&
    !load.allocator.fileSet
  )
    throw new UsageError('-cacheDir only applies to -load cache, -fileSet and -canary. Add one, or leave it out.');
  if (hasFuse && !hasLoad)
    throw new UsageError(
      '-fuse kills the load, and this run has none. Give a -blockSize above 0 or a command, or use -canary.',
    );
  if (settings.get(showFrozen) && !hasCanary) throw new UsageError('-showFrozen needs -canary. Give both.');
  if (limits && !hasLoad && !hasCanary)
    throw new UsageError(
      '-memoryMax contains the load, and this run has none. Give a -blockSize above 0, or a command.',
    );
  if (!hasLoad && observers.includes(loadProcessObserver)) {
    note('-showProcess adds nothing, because a passive run has no load');
    observers = observers.filter((observer) => observer !== loadProcessObserver);
  }
  return {
    settings,
    roots,
    observers,
    load,
    // A canary that only the fuse needs stays out of the load's cgroup, and so out of its figures.
    canary:
      hasCanary || hasFuse
        ? planCanary(settings, note, { isOutside: !hasCanary || settings.get(canaryOutside) })
        : undefined,
    limits,
    loadLimits,
    watched,
    stall,
    canPress,
    fuseMs: hasFuse ? wantedFuseMs : undefined,
    responses: planResponses(settings, hasLoad || findsVictim),
  };
}
