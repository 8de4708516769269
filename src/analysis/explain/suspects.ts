// Who grew, held, waited and died in an episode, from the notes of a watch.
import type { Census, Holder, KillNote, Note } from '../../core/notes.js';
import { MINUTE_MS } from '../../core/units.js';
import type { Episode } from './episodes.js';
import type { Diagnosis } from './kind.js';

export interface Culprit {
  readonly name: string;
  readonly pid: number | null;
  /** Of that name. */
  readonly processes: number;
  readonly cgroup: string | null;
  /** `paged-in` is the one that took most major faults, where nobody grew. */
  readonly because: 'grew' | 'paged-in';
  readonly sizeKb: number;
  readonly grewKb: number | null;
  /** It grew within this time. Unknown for one that no census saw. */
  readonly withinSeconds: number | null;
}

export interface Suspects {
  readonly culprit?: Culprit;
  /** The one at its limit, or else the one that grew. */
  readonly cgroup?: string;
  readonly largest: readonly Holder[];
  readonly mostStalled?: Holder;
  readonly victims: readonly KillNote[];
  /** The last that tells of the daemons. */
  readonly daemons?: Census['daemons'];
}

/** Two calm censuses. */
export const NOTES_BEFORE_MS = 2 * MINUTE_MS + 5000;
export const SAME_KILL_MS = 5000;
/** To be blamed, one has to explain this share of the growth; in a container, of its own size. */
const BLAMED_SHARE = 1 / 3;
const LEAST_LARGE_SHARE = 0.02;
const LEAST_FAULTS_PER_SECOND = 20;
const LEAST_STALL_PERCENT = 10;

type Candidate = Holder & { readonly growthKb: number; readonly withinMs?: number };

const isIn = (name: string | undefined, cgroup: string): boolean => `${name}/`.startsWith(`${cgroup}/`);
const most = <T>(items: readonly T[], measure: (item: T) => number): T | undefined =>
  items.reduce<T | undefined>((best, item) => (!best || measure(item) > measure(best) ? item : best), undefined);

/** Over the shortest span that covers the machine's own growth: a short one hides a leak, and a long one a runaway. */
function growers(censuses: readonly Census[], of: 'processes' | 'cgroups', sinceMs: number): Candidate[] {
  return censuses.flatMap((census) => {
    const covering = census.spansMs.findIndex((spanMs) => census.t - spanMs <= sinceMs);
    const span = covering < 0 ? census.spansMs.length - 1 : covering;
    return census[of].map((holder) => ({
      ...holder,
      growthKb: holder.grewKb[span] ?? 0,
      withinMs: census.spansMs[span],
    }));
  });
}

/** A runaway may begin and die between two censuses. */
function withVictim(
  candidates: readonly Candidate[],
  { name, pid, cgroup, sizeKb = 0, unseenKb = 0 }: KillNote,
): Candidate[] {
  if (name === undefined) return [];
  const seen = most(
    candidates.filter((each) => each.name === name && each.pid === pid),
    ({ growthKb }) => growthKb,
  );
  const growthKb = Math.min(sizeKb, (seen?.growthKb ?? 0) + unseenKb);
  return [{ grewKb: [], waiting: 0, ...seen, name, pid, cgroup: cgroup ?? seen?.cgroup, sizeKb, growthKb }];
}

function culpritOf({ name, pid, count, cgroup, sizeKb }: Holder, grower?: Candidate): Culprit {
  return {
    name,
    pid: pid ?? null,
    processes: count ?? 1,
    cgroup: cgroup ?? null,
    because: grower ? 'grew' : 'paged-in',
    sizeKb,
    grewKb: grower?.growthKb ?? null,
    withinSeconds: grower?.withinMs === undefined ? null : Math.ceil(grower.withinMs / 1000),
  };
}

function limitedCgroup(
  censuses: readonly Census[],
  [victim]: readonly KillNote[],
  stalled: Holder | undefined,
): string | undefined {
  const atLimit = [...new Set(censuses.flatMap((census) => census.atLimit))];
  const inner = victim?.cgroup ?? stalled?.name;
  return (
    victim?.limitOf ??
    (inner ? atLimit.find((name) => isIn(inner, name)) : atLimit.length === 1 ? atLimit[0] : undefined)
  );
}

/** `notes` begin NOTES_BEFORE_MS before the episode, and not before the end of the one before. */
export function suspectsOf(notes: readonly Note[], episode: Episode, { kind, uptake, hasGrown }: Diagnosis): Suspects {
  const endMs = episode.kills[0]?.atMs ?? episode.endMs;
  const all = notes.filter((note) => note.type === 'census');
  const upToEnd = all.filter(({ t }) => t <= endMs);
  const censuses = upToEnd.filter(({ t }, index) => t >= episode.startMs - SAME_KILL_MS || index >= upToEnd.length - 2);
  const victims = notes.filter(
    (note): note is KillNote => note.type === 'kill' && note.t >= episode.startMs - SAME_KILL_MS,
  );
  const waiter = (of: 'processes' | 'cgroups', least: number): Holder | undefined =>
    most(
      censuses.flatMap((census) => census[of]).filter(({ waiting }) => waiting >= least),
      ({ waiting }) => waiting,
    );
  const mostStalled = waiter('cgroups', LEAST_STALL_PERCENT);
  const fullest = most(censuses, ({ processes }) => processes[0]?.sizeKb ?? 0);
  const common = {
    largest:
      fullest?.processes
        .filter(({ sizeKb }) => sizeKb >= LEAST_LARGE_SHARE * (uptake?.totalKb ?? 0))
        .sort((left, right) => right.sizeKb - left.sizeKb)
        .slice(0, 3) ?? [],
    mostStalled,
    victims,
    daemons: upToEnd.findLast(({ daemons }) => daemons)?.daemons ?? all.find(({ daemons }) => daemons)?.daemons,
  };
  if (kind === 'not-memory') return common;

  const isLimit = kind === 'cgroup-limit';
  const sinceMs = isLimit ? -Infinity : (uptake?.sinceMs ?? episode.startMs);
  const limited = isLimit
    ? limitedCgroup([...censuses, ...all.filter(({ t }) => t > endMs).slice(0, 1)], victims, mostStalled)
    : undefined;
  const seen = growers(censuses, 'processes', sinceMs);
  const isInside = ({ cgroup, pid }: Holder): boolean =>
    !isLimit || pid === victims[0]?.pid || (limited !== undefined && isIn(cgroup, limited));
  const isBlamed = ({ growthKb, sizeKb }: Candidate): boolean =>
    growthKb > 0 &&
    (isLimit ? growthKb >= BLAMED_SHARE * sizeKb : hasGrown && growthKb >= BLAMED_SHARE * (uptake?.grownKb ?? 0));
  const blamed = (candidates: readonly Candidate[]): Candidate | undefined =>
    most(candidates.filter(isBlamed), ({ growthKb }) => growthKb);
  const grower = blamed(
    [...victims.slice(0, 1).flatMap((victim) => withVictim(seen, victim)), ...seen].filter(isInside),
  );
  const pager = kind.endsWith('thrash') || isLimit ? waiter('processes', LEAST_FAULTS_PER_SECOND) : undefined;
  return {
    ...common,
    culprit: grower ? culpritOf(grower, grower) : pager && isInside(pager) ? culpritOf(pager) : undefined,
    cgroup: isLimit ? limited : (grower?.cgroup ?? blamed(growers(censuses, 'cgroups', sinceMs))?.name),
  };
}
