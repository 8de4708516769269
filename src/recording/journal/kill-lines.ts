// The victim in each killer's own words. Pure.
//   oom-kill:constraint=CONSTRAINT_MEMCG,...,oom_memcg=/box,task_memcg=/box/app,task=tail,pid=412,uid=0
//   Out of memory: Killed process 412 (tail) total-vm:9000kB, anon-rss:8000kB, file-rss:4kB, shmem-rss:0kB, ...
//   sending SIGTERM to process 412 uid 0 "tail": badness 900, VmRSS 300 MiB
//   Killed /system.slice/app.service due to memory pressure for /system.slice being 61.00% > 50.00% ...
import type { KillNote } from '../../core/notes.js';
import { KIB } from '../../core/units.js';

export type Kill = Omit<KillNote, 'type' | 't'>;

const KERNEL_SUMMARY = /^oom-kill:.*?,(?:oom_memcg=(.*)|global_oom),task_memcg=(.*),task=.*,pid=(\d+),uid=/s;
const KERNEL_VICTIM =
  /^(Memory cgroup out|Out) of memory[^:]*: Killed process (\d+) \((.*)\) total-vm:\d+kB, anon-rss:(\d+)kB, file-rss:\d+kB, shmem-rss:(\d+)kB/s;
const EARLYOOM = /^sending SIG(?:TERM|KILL) to process (\d+)(?: uid \d+)? "(.*?)": .*?VmRSS (\d+) MiB/s;
/** nohang describes its victim some lines before it acts. */
const NOHANG_VICTIM = /^ *PID: +(\d+), name: (.*), state: /s;
const OOMD = /^(?:Killed|Marked) (\/.*?) (?:for killing )?due to memory (?:pressure|used)/;

export class KillLines {
  /** The kernel's summary is rate-limited, so it may belong to an earlier kill. */
  #summary: { limitOf?: string; cgroup?: string; pid: number } | undefined;
  #nohangVictim: Pick<Kill, 'pid' | 'name'> | undefined;

  /** `source` is `kernel` or a daemon's name. */
  read(source: string, line: string): Kill | undefined {
    if (source === 'kernel') return this.#ofKernel(line);
    if (source === 'nohang') return this.#ofNohang(line);
    const cgroup = source === 'systemd-oomd' ? OOMD.exec(line)?.[1] : undefined;
    if (cgroup) return { by: source, cgroup };
    const [, pid, name, mib] = (source === 'earlyoom' && EARLYOOM.exec(line)) || [];
    return pid ? { by: source, pid: Number(pid), name, sizeKb: Number(mib) * KIB } : undefined;
  }

  #ofKernel(line: string): Kill | undefined {
    const [, limitOf, cgroup, summaryPid] = KERNEL_SUMMARY.exec(line) ?? [];
    if (summaryPid) this.#summary = { limitOf, cgroup, pid: Number(summaryPid) };
    const [, where, pid, name, anonymousKb, sharedKb] = KERNEL_VICTIM.exec(line) ?? [];
    if (!pid) return undefined;
    const by = where === 'Out' ? 'kernel' : 'cgroup';
    const summary = this.#summary?.pid === Number(pid) && this.#summary;
    return { by, ...summary, pid: Number(pid), name, sizeKb: Number(anonymousKb) + Number(sharedKb) };
  }

  #ofNohang(line: string): Kill | undefined {
    const [, pid, name] = NOHANG_VICTIM.exec(line) ?? [];
    if (pid) this.#nohangVictim = { pid: Number(pid), name };
    return /^ *Sending SIG(TERM|KILL) to the victim/.test(line) ? { by: 'nohang', ...this.#nohangVictim } : undefined;
  }
}
