/**
 * A program with mappings of known pages, each of a size that nothing else has.
 * With the argument "swap" it also pages 30 of its private pages out, which only a guest may do.
 */
export const knownPagesProgram = (project) => `
import { openSync, ftruncateSync } from 'node:fs';
import { bufferAt, callLibc, callLibcWide } from '${project}/dist/kernel/libc.js';
const PAGE = 4096;
function map(pages, flags, fd) {
  const address = callLibcWide('mmap', 0, (pages + 2) * PAGE, 0, 0x22, -1, 0) + PAGE;
  callLibcWide('mmap', address, pages * PAGE, 3, flags | 0x10, fd, 0);
  return bufferAt(address, pages * PAGE);
}
const touch = (buffer, from, to, isWrite) => { for (let page = from; page < to; page++) isWrite ? (buffer[page * PAGE] = 1) : (globalThis.sum += buffer[page * PAGE]); };
const own = map(211, 0x22, -1);
touch(own, 0, 100, true);
touch(own, 100, 120, false);
if (process.argv[3] === 'swap') callLibc('madvise', own, 30 * PAGE, 21);
const fd = openSync(process.argv[2], 'w+');
ftruncateSync(fd, 157 * PAGE);
for (const pages of [157, 151]) touch(map(pages, 1, fd), 0, 48, true);
process.title = 'odd) (name';
console.log('ready');
setInterval(() => {}, 1000);
`;

export const mappingOf = (memory, pages) =>
  memory.mappings.find(({ kb, permissions }) => kb.size === pages * 4 && permissions.startsWith('rw'));
