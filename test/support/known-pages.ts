/**
 * A program with mappings of known pages, each of a size that nothing else has.
 * With the argument "swap" it also pages 30 of its private pages out, which only a guest may do.
 * It prints how many of the 20 pages that it only read became its own: none where the kernel has a shared zero page.
 */
export const knownPagesProgram = (project) => `
import { openSync, ftruncateSync, readSync } from 'node:fs';
import { bufferAt, callLibc, callLibcWide } from '${project}/dist/kernel/calls/libc.js';
const PAGE = 4096;
function map(pages, flags, fd) {
  const address = callLibcWide('mmap', 0, (pages + 2) * PAGE, 0, 0x22, -1, 0) + PAGE;
  callLibcWide('mmap', address, pages * PAGE, 3, flags | 0x10, fd, 0);
  // Neither huge pages nor read-ahead may bring in more than is touched. A kernel without huge pages refuses the first.
  try { callLibc('madvise', address, pages * PAGE, 15); } catch {}
  callLibc('madvise', address, pages * PAGE, 1);
  return Object.assign(bufferAt(address, pages * PAGE), { address });
}
const touch = (buffer, from, to, isWrite) => { for (let page = from; page < to; page++) isWrite ? (buffer[page * PAGE] = 1) : (globalThis.sum += buffer[page * PAGE]); };
const own = map(211, 0x22, -1);
touch(own, 0, 100, true);
touch(own, 100, 120, false);
const entries = new BigUint64Array(20);
readSync(openSync('/proc/self/pagemap', 'r'), entries, 0, 160, (own.address / PAGE + 100) * 8);
const copiedPages = entries.filter((entry) => entry & (1n << 56n)).length;
if (process.argv[3] === 'swap') callLibc('madvise', own, 30 * PAGE, 21);
// Guard pages, where the kernel has them (6.13).
try { callLibc('madvise', own.address + 200 * PAGE, 5 * PAGE, 102); } catch {}
const fd = openSync(process.argv[2], 'w+');
ftruncateSync(fd, 157 * PAGE);
for (const pages of [157, 151]) touch(map(pages, 1, fd), 0, 48, true);
process.title = 'odd) (name';
console.log('ready', copiedPages);
setInterval(() => {}, 1000);
`;

export const mappingOf = (memory, pages) =>
  memory.mappings.find(({ kb, permissions }) => kb.size === pages * 4 && permissions.startsWith('rw'));
