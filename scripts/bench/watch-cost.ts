import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { sum } from '../../src/core/numbers.js';
import { DAY_MS, MINUTE_MS } from '../../src/core/units.js';
import { MAIN, report, reportRatio } from './harness.js';
import { type Footprint, footprintOf, footprintOfPsi2log } from './process-cost.js';

const MEASURE_MS = 4 * MINUTE_MS;
const MONTH_DAYS = 30;

const bytesIn = (folder: string): number =>
  sum(
    readdirSync(folder, { recursive: true, withFileTypes: true }).map((entry) =>
      entry.isFile() ? statSync(join(entry.parentPath, entry.name)).size : 0,
    ),
  );

/** All three at once and at 1 s, each logging to a folder of its own. */
export async function benchWatch(): Promise<void> {
  const [root, atop] = [mkdtempSync(join(tmpdir(), 'memory-pressure-cost-')), process.env.ATOP ?? '/usr/bin/atop'];
  const contenders: Record<string, (folder: string, onEdge: () => void) => Promise<Footprint | undefined>> = {
    watch: (folder, onEdge) => footprintOf([process.execPath, MAIN, 'watch', '-out', folder], MEASURE_MS, onEdge),
    psi2log: (folder, onEdge) => footprintOfPsi2log(1, MEASURE_MS, ['--log', join(folder, 'log')], onEdge),
    // Without ATOPACCT it would switch the kernel's process accounting on.
    atop: async (folder, onEdge) =>
      existsSync(atop)
        ? footprintOf(['env', 'ATOPACCT=', atop, '-w', join(folder, 'log'), '1'], MEASURE_MS, onEdge)
        : undefined,
  };
  const megabytesADay = (bytes: number): number => (bytes * DAY_MS) / MEASURE_MS / 1e6;
  await Promise.all(
    Object.entries(contenders).map(async ([name, measure]) => {
      const [folder, sizes] = [join(root, name), [] as number[]];
      mkdirSync(folder);
      const cost = await measure(folder, () => sizes.push(bytesIn(folder)));
      if (!cost) return report(name, 'not installed');
      const keptMb = megabytesADay((sizes[1] ?? 0) - (sizes[0] ?? 0));
      report(
        `${name}, while calm`,
        `${cost.cpuPercent.toFixed(2)} % of a core, ${cost.peakMb.toFixed(1)} MB; a day keeps ${keptMb.toFixed(1)} MB and writes ${megabytesADay(cost.writtenBytes).toFixed(0)} MB`,
        name === 'watch' ? { text: '0.5 % and 10 MB', holds: cost.cpuPercent <= 0.5 && keptMb <= 10 } : undefined,
      );
    }),
  );
  rmSync(root, { recursive: true });
}

/** Two of each at once. The rule has all that it needs to kill, and is in a dry run. */
export async function benchWatchRule(): Promise<void> {
  const root = mkdtempSync(join(tmpdir(), 'memory-pressure-cost-'));
  const rule = ['-rule', 'thrash: stall_some > 25 and mem_pcnt > 85 for 2s', '-on', 'thrash=kill', '-dryRun'];
  const costs = await Promise.all(
    [[], rule, [], rule].map((flags, index) =>
      footprintOf([process.execPath, MAIN, 'watch', '-out', join(root, `${index}`), ...flags], MEASURE_MS, () => {}),
    ),
  );
  const mean = (first: number, key: 'cpuPercent' | 'peakMb'): number =>
    sum([first, first + 2].map((index) => costs[index]?.[key] ?? Number.NaN)) / 2;
  reportRatio('A calm watch with a rule, and without', mean(1, 'cpuPercent'), mean(0, 'cpuPercent'), '%', 1.2);
  report('  Their anonymous memory', `${mean(1, 'peakMb').toFixed(1)} and ${mean(0, 'peakMb').toFixed(1)} MB`);
  rmSync(root, { recursive: true });
}

/** Every wait of one of the two processes ends at once, and its clocks jump to when that was due. Nothing is synced. */
const fastClock = (script: string, sizesPath: string): string => `
  if (require('node:worker_threads').isMainThread && process.argv[1].endsWith('${script}')) {
    const fs = require('node:fs'), startMs = Date.now();
    // The canary's clock is ahead of the monitor's either way, so that no beat is overdue.
    const baseMs = '${script}' === 'canary.js' ? 1e11 : -1e11;
    let nowMs = 0, days = 0;
    const pass = (ms) => {
      nowMs += ms;
      if (nowMs < (days + 3) * ${DAY_MS}) return;
      days += 3;
      fs.appendFileSync('${sizesPath}', /RssAnon:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] + ' ');
      if (days === ${MONTH_DAYS}) process.kill(baseMs > 0 ? process.ppid : process.pid);
    };
    process.hrtime = () => [0, (baseMs + nowMs) * 1e6];
    Date.now = () => startMs + Math.round(nowMs);
    Atomics.wait = (array, index, value, ms) => pass(ms);
    globalThis.setTimeout = (action, ms) => setImmediate(() => { pass(ms); action(); });
    globalThis.clearTimeout = clearImmediate;
    fs.fdatasync = (fd, done) => done();
    require('node:module').syncBuiltinESMExports();
  }`;

export async function benchWatchMonth(): Promise<void> {
  const root = mkdtempSync(join(tmpdir(), 'memory-pressure-month-'));
  for (const [name, script] of Object.entries({ monitor: 'main.js', canary: 'canary.js' })) {
    const [preload, sizesPath] = [join(root, `${name}.cjs`), join(root, `${name}.sizes`)];
    writeFileSync(preload, fastClock(script, sizesPath));
    const { stderr } = await promisify(execFile)(process.execPath, [MAIN, 'watch', '-out', join(root, name)], {
      env: { ...process.env, NODE_OPTIONS: `--require ${preload}` },
    });
    if (stderr.includes('names are no longer recorded')) throw new Error(stderr);
    const sizesMb = readFileSync(sizesPath, 'utf8')
      .trim()
      .split(' ')
      .map((kb) => (Number(kb) * 1024) / 1e6);
    report(`The ${name}'s MB at each 3 of ${MONTH_DAYS} days`, sizesMb.map((mb) => mb.toFixed(1)).join(' '), {
      text: 'flat',
      holds: sizesMb.length === MONTH_DAYS / 3 && (sizesMb.at(-1) ?? 0) - (sizesMb[0] ?? 0) < 2,
    });
  }
  report(
    "The monitor's folder",
    `${readdirSync(join(root, 'monitor')).length} files, ${(bytesIn(join(root, 'monitor')) / 1e6).toFixed(0)} MB`,
  );
  rmSync(root, { recursive: true });
}
