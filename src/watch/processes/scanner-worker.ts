// Reads all that has a name. It has a thread of its own, because any of these reads may wait, and a sample may not.
import { parentPort } from 'node:worker_threads';
import type { DaemonState, KillNote } from '../../core/notes.js';
import { MINUTE_MS } from '../../core/units.js';
import { ownCgroup } from '../../kernel/cgroups/cgroup.js';
import { type CgroupSize, readCgroupSizes } from '../../kernel/cgroups/cgroup-sizes.js';
import { readKernelText } from '../../kernel/proc/kernel-text.js';
import { OOM_DAEMON_NAMES } from '../../kernel/proc/oom-daemons.js';
import { cgroupNameOf, type ProcessSize, processSizeReader } from '../../kernel/proc/process-sizes.js';
import { GcScheduler } from '../../kernel/protection/gc-scheduler.js';
import { jsonLine } from '../../recording/write/recording-lines.js';
import { readDaemonStates } from './daemon-states.js';
import { KillWatch } from './kill-watch.js';
import type { ScannerMessage, ScannerRequest } from './process-scanner.js';
import { SnapshotTaker } from './usage-snapshots.js';

/** What systemd-oomd watches changes as users log in. */
const DAEMONS_READ_MS = 10 * MINUTE_MS;

/** The monitor, the canary and journalctl. */
const OWN_PROCESSES = 3;
/** The kernel calls it "node", which the user would take for a program of their own. It is never to blame. */
const CANARY_AS_VICTIM = { name: 'canary of the watch', unseenKb: 0 };

const post = (message: ScannerMessage): void => parentPort?.postMessage(message);
const hierarchy = ownCgroup();
const gcScheduler = new GcScheduler();
const taker = new SnapshotTaker();
const readProcessSizes = processSizeReader();
let originMs = 0;
let canaryPid: number | undefined;
let daemons: { states?: DaemonState[]; pids: string; readMs: number } | undefined;

const kills = new KillWatch((kill, monotonicMs) => {
  const seen = taker.processOf(kill.pid ?? 0);
  const unseenKb = kill.sizeKb === undefined ? undefined : Math.max(0, kill.sizeKb - (seen?.sizeKb ?? 0));
  const t = Math.round(monotonicMs - originMs);
  const ours = kill.pid && kill.pid === canaryPid ? CANARY_AS_VICTIM : {};
  const note: KillNote = { type: 'kill', t, name: seen?.name, sizeKb: seen?.sizeKb, ...kill, unseenKb, ...ours };
  post({ type: 'kill', by: kill.by, monotonicMs, line: jsonLine(note) });
});

/** Asking them starts programs, which is no work for a machine that stalls. */
async function refreshDaemons(
  processes: readonly ProcessSize[],
  { timeMs, isStalling }: ScannerRequest,
): Promise<void> {
  const pids = processes.flatMap(({ name, pid }) => (OOM_DAEMON_NAMES.includes(name) ? pid : [])).join();
  if (daemons?.pids !== pids) daemons = undefined;
  if (isStalling || (daemons && timeMs - daemons.readMs < DAEMONS_READ_MS)) return;
  daemons = { pids, readMs: timeMs, states: await readDaemonStates().catch(() => undefined) };
}

/** Under its unit, our cgroup would show the canary's stall as though it were a program's. */
function withoutOurs(cgroups: readonly CgroupSize[]): readonly CgroupSize[] {
  const isOursAlone = readKernelText(`${hierarchy?.path}/cgroup.procs`).trim().split('\n').length <= OWN_PROCESSES;
  return isOursAlone ? cgroups.filter(({ name }) => hierarchy?.mountPath + name !== hierarchy?.path) : cgroups;
}

async function answer(request: ScannerRequest): Promise<void> {
  ({ originMs, canaryPid } = request);
  const countedAtMs = request.killCountedMs === undefined ? undefined : originMs + request.killCountedMs;
  const startMs = performance.now();
  const [processes, cgroups] = [readProcessSizes(), hierarchy ? readCgroupSizes(hierarchy) : []];
  const tookMs = performance.now() - startMs;
  kills.readKernelLog(countedAtMs ?? originMs + request.timeMs);
  const others = processes.filter(({ pid }) => pid !== process.pid && pid !== canaryPid);
  const snapshot = taker.take(request.timeMs, others, withoutOurs(cgroups));
  kills.readCounters(cgroups, snapshot.atLimit, countedAtMs);
  const placed = snapshot.processes.map((consumer) => ({ ...consumer, cgroup: cgroupNameOf(consumer.pid ?? 0) }));
  await refreshDaemons(processes, request);
  post({ type: 'census', tookMs, line: jsonLine({ ...snapshot, processes: placed, daemons: daemons?.states }) });
  if (!request.isStalling) gcScheduler.collectIfDue(request.timeMs);
}

parentPort?.on('message', (request: ScannerRequest | 'stop') => {
  if (request !== 'stop') return answer(request);
  kills.stop();
  return process.exit();
});
post({ type: 'ready', seesVictims: kills.seesVictims, seesDaemonKills: kills.readsJournal });
