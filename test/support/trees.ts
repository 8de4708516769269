import { cpSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { PROJECT } from './cli.js';

export const CAPTURED_PROC = `${PROJECT}test/fixtures/proc`;
export const captured = (name) => readFileSync(join(CAPTURED_PROC, name), 'utf8');

/** Replaces files whole, so that a running monitor never sees half of one. `null` removes a file. */
export function put(root, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(root, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content === null) rmSync(path, { force: true });
    else {
      writeFileSync(`${path}.new`, content);
      renameSync(`${path}.new`, path);
    }
  }
  return root;
}

export function scratch(files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'memory-pressure-test-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  return put(root, files);
}

/** A machine of 1000 MiB with round numbers, in kB. */
const MEMINFO = {
  ...{ MemTotal: 1024000, MemFree: 204800, MemAvailable: 512000, Buffers: 10240, Cached: 307200, SwapCached: 0 },
  ...{ Active: 460800, Inactive: 256000, 'Active(anon)': 358400, 'Inactive(anon)': 51200, 'Active(file)': 102400 },
  ...{ 'Inactive(file)': 204800, Unevictable: 4096, Mlocked: 4096, SwapTotal: 409600, SwapFree: 307200, Dirty: 1024 },
  ...{ Writeback: 1024, AnonPages: 403456, Mapped: 51200, Shmem: 10240, KReclaimable: 51200, Slab: 61440 },
  ...{ SReclaimable: 40960, SUnreclaim: 20480, KernelStack: 2048, PageTables: 8192, NFS_Unstable: 0, Bounce: 0 },
};

export function meminfoText(changes = {}) {
  const fields = Object.entries({ ...MEMINFO, ...changes }).filter(([, kb]) => kb !== undefined);
  return fields.map(([label, kb]) => `${`${label}:`.padEnd(16)}${String(kb).padStart(8)} kB\n`).join('');
}

/** With 4 KiB pages: min 4 MiB, low 5 MiB, high 6 MiB. */
export function zoneinfoText({ managed = 256000, min = 1024, low = 1280, high = 1536, boost = 0 } = {}) {
  const marks = Object.entries({ boost, min, low, high, managed }).map(([key, pages]) => `        ${key} ${pages}\n`);
  return `Node 0, zone   Normal\n  pages free     51200\n${marks.join('')}        protection: (0, 0)\n  pagesets\n    cpu: 0\n              count: 5\n              high:  378\n`;
}

export const PRESSURE =
  'some avg10=12.50 avg60=6.25 avg300=1.75 total=9000000\nfull avg10=8.50 avg60=4.25 avg300=0.75 total=5000000\n';

/** A saved /proc of that machine. */
export function procTree(files = {}) {
  const root = scratch();
  cpSync(CAPTURED_PROC, root, { recursive: true });
  const defaults = {
    meminfo: meminfoText(),
    zoneinfo: zoneinfoText(),
    vmstat: 'nr_mapped 12800\npgmajfault 600\noom_kill 0\n',
    stat: 'cpu  3000 7 9 100 0 0 0 0\n',
    'pressure/memory': PRESSURE,
    'sys/vm/swappiness': '60\n',
  };
  return put(root, { ...defaults, ...files });
}

export const savedTree = (root) => ['-procRoot', root, '-sysRoot', root, '-pageSize', '4096'];

/** Node arguments under which a module cannot be loaded. */
export function withoutFfi() {
  const preload = `const Module = require('node:module'); const load = Module._load;
    Module._load = (name, ...rest) => { if (name === 'ffi-rs') throw new Error('no binding'); return load(name, ...rest); };`;
  return {
    env: { ...process.env, NODE_OPTIONS: `--require ${join(scratch({ 'preload.cjs': preload }), 'preload.cjs')}` },
  };
}
