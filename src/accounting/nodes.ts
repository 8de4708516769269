// /sys/devices/system/node/node0/meminfo is meminfo with a prefix:
//   Node 0 MemTotal:       737272 kB
import { join } from 'node:path';
import { listOptional, readOptional } from '../kernel/proc/files.js';
import { parseMeminfo } from '../kernel/proc/meminfo.js';
import { type Sizes, sumEach } from './breakdown.js';

export const NODE_SIZES = {
  total: ['MemTotal'],
  used: ['MemUsed'],
  free: ['MemFree'],
  anonymous: ['AnonPages'],
  file: ['FilePages'],
  slab: ['Slab'],
};

/** Empty on a kernel without NUMA. */
export function readNodes(sysRoot: string): { node: number; sizes: Sizes }[] {
  const directory = join(sysRoot, 'devices/system/node');
  const nodes = listOptional(directory).flatMap((name) => (/^node\d+$/.test(name) ? [Number(name.slice(4))] : []));
  return nodes
    .sort((left, right) => left - right)
    .map((node) => {
      const text = readOptional(join(directory, `node${node}/meminfo`)) ?? '';
      return { node, sizes: sumEach(parseMeminfo(text.replace(/^Node \d+ +/gm, '')), NODE_SIZES) };
    });
}
