import { readdir, readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { attempt } from '../../core/errors.js';
import { formatMib } from '../../core/units.js';
import { numberAt } from '../proc/counters.js';
import { readOptional } from '../proc/files.js';
import { KeptFile } from '../proc/kept-file.js';
import { readProcessStat } from '../proc/processes.js';
import { locateCgroup, UNLIMITED_BYTES } from './cgroup.js';

const CHECK_MS = 50;
const DESCENDANTS_CHECK_MS = 500;

function limitBytesIn(file: KeptFile): number {
  file.read(1);
  return numberAt(file.bytes, 0, file.length) ?? Infinity;
}

/** Empty on a kernel without these files. */
async function childrenOf(pid: number): Promise<number[]> {
  const threadIds = await readdir(`/proc/${pid}/task`).catch(() => []);
  const children: number[] = [];
  for (const threadId of threadIds) {
    const text = await readFile(`/proc/${pid}/task/${threadId}/children`, 'latin1').catch(() => '');
    children.push(...text.split(' ').filter(Boolean).map(Number));
  }
  return children;
}

/** Watches that the load's memory limits stand, and that it stays under them. A limit may be lowered. */
export class LimitGuard {
  readonly #limits: { file: KeptFile; bytes: number }[];
  readonly #mountinfo = readOptional('/proc/self/mountinfo') ?? '';
  readonly #timers: NodeJS.Timeout[] = [];
  #membership: KeptFile | undefined;
  #onBreach: (what: string) => void = () => {};
  #isWalking = false;

  /** Make it as soon as the limits are set. */
  constructor(
    private readonly cgroupPath: string,
    limitFiles: readonly string[],
  ) {
    this.#limits = limitFiles.map((path) => new KeptFile(path)).map((file) => ({ file, bytes: limitBytesIn(file) }));
  }

  /** Call it once the load has been admitted. `onBreach` completes "the load was killed, because ". */
  start(loadPid: number, hasDescendants: boolean, onBreach: (what: string) => void): void {
    this.#onBreach = onBreach;
    this.#membership = attempt(() => new KeptFile(`/proc/${loadPid}/cgroup`));
    const check = (): void =>
      this.#report(
        this.#lostLimit() ??
          this.#escape(
            loadPid,
            attempt(() => this.#membership?.readText()),
          ),
      );
    this.#timers.push(setInterval(check, CHECK_MS));
    if (hasDescendants)
      this.#timers.push(setInterval(() => void this.#checkDescendants(loadPid), DESCENDANTS_CHECK_MS));
    check();
  }

  stop(): void {
    for (const timer of this.#timers.splice(0)) clearInterval(timer);
    for (const { file } of this.#limits) file.close();
    this.#membership?.close();
  }

  #report(breach: string | undefined): void {
    if (breach === undefined || this.#timers.length === 0) return;
    this.stop();
    this.#onBreach(breach);
  }

  #lostLimit(): string | undefined {
    for (const { file, bytes } of this.#limits) {
      const nowBytes = attempt(() => limitBytesIn(file));
      if (nowBytes !== undefined && nowBytes <= bytes) continue;
      const change =
        nowBytes === undefined
          ? 'vanished'
          : nowBytes >= UNLIMITED_BYTES
            ? 'was lifted'
            : `was raised to ${formatMib(nowBytes)}`;
      return `its ${basename(file.path)} of ${formatMib(bytes)} ${change}`;
    }
    return undefined;
  }

  #escape(pid: number, cgroupText: string | undefined): string | undefined {
    if (!cgroupText || cgroupText.split(/[/\n]/).includes(basename(this.cgroupPath))) return undefined;
    // On v1, a process that is exiting is shown in the root.
    if (readProcessStat(pid)?.isExiting !== false) return undefined;
    return `its process ${pid} left its cgroup for ${locateCgroup(cgroupText, this.#mountinfo)?.path ?? 'another'}`;
  }

  async #checkDescendants(loadPid: number): Promise<void> {
    if (this.#isWalking) return;
    this.#isWalking = true;
    const pids = await childrenOf(loadPid);
    for (const pid of pids) {
      this.#report(this.#escape(pid, await readFile(`/proc/${pid}/cgroup`, 'utf8').catch(() => undefined)));
      pids.push(...(await childrenOf(pid)));
    }
    this.#isWalking = false;
  }
}
