import { callLibc } from './libc.js';

const MASK_BYTES = 1024;

/** The numbers of the CPUs that this process may run on. */
export function allowedCpus(): number[] {
  const mask = Buffer.alloc(MASK_BYTES);
  callLibc('sched_getaffinity', 0, MASK_BYTES, mask);
  const all = Array.from({ length: 8 * MASK_BYTES }, (_, cpu) => cpu);
  return all.filter((cpu) => (mask.readUInt8(cpu >> 3) >> (cpu & 7)) & 1);
}

export function pinToCpu(pid: number, cpu: number): void {
  const mask = Buffer.alloc(MASK_BYTES);
  mask.writeUInt8(1 << (cpu & 7), cpu >> 3);
  callLibc('sched_setaffinity', pid, MASK_BYTES, mask);
}
