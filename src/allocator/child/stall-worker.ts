import { type ChildProcess, spawn } from 'node:child_process';
import { fstatSync, ftruncateSync, openSync } from 'node:fs';
import { causeText } from '../../core/errors.js';
import { pinToCpu } from '../../kernel/calls/cpu-affinity.js';
import { openMemoryFile } from '../../kernel/calls/unnamed-file.js';
import { fail } from './link.js';

/**
 * A process on one CPU that allocates when it is told to, and so is put to sleep above memory.high.
 * It is dd, which pads each byte that it reads to a block: it is tiny, and allocates at no other time.
 */
export class StallWorker {
  readonly #fd = openSync(`/proc/self/fd/${openMemoryFile()}`, 'a');
  readonly #process: ChildProcess;

  constructor(cpu: number, blockBytes: number) {
    this.#process = spawn('dd', [`bs=${blockBytes}`, 'conv=sync'], {
      stdio: ['pipe', this.#fd, 'ignore'],
      // Detached, so that the terminal's signals do not reach it. It ends when its input does.
      detached: true,
    });
    this.#process.on('error', (error) => fail(`-stall cannot start dd (${causeText(error)}). Put it on PATH`));
    this.#process.on('exit', (code, signal) =>
      fail(`a worker of -stall has exited (${signal ?? `status ${code}`}). Keep other programs from ending its dd`),
    );
    this.#process.stdin?.on('error', () => {});
    if (this.#process.pid !== undefined) pinToCpu(this.#process.pid, cpu);
  }

  get pid(): number {
    return this.#process.pid as number;
  }

  get hasAllocated(): boolean {
    return fstatSync(this.#fd).size > 0;
  }

  /** Its last block is dropped only now, so that the cgroup's usage stays level however many workers there are. */
  allocate(): void {
    ftruncateSync(this.#fd);
    this.#process.stdin?.write('.');
  }
}
