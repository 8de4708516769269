import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SLOT } from '../../src/allocator/protocol.js';
import { DIST, inFreshNode, MAIN, report, reportRatio } from './harness.js';
import { footprintOf, footprintOfPsi2log } from './process-cost.js';

const MEASURE_MS = 60_000;
/** What no sampler in Node can go below. */
const BARE_NODE = `const buffer = Buffer.alloc(8192);
  const fds = ['meminfo', 'vmstat', 'stat', 'pressure/memory'].map((name) => fs.openSync('/proc/' + name));
  setInterval(() => { for (const fd of fds) fs.readSync(fd, buffer, 0, 8192, 0); fs.writeSync(1, 'row'); }, 100);`;

export async function benchFootprint(): Promise<void> {
  const [ours, bare, theirs] = await Promise.all([
    footprintOf([process.execPath, MAIN, '-blockSize', '0', '-printInterval', '100ms'], MEASURE_MS),
    footprintOf([process.execPath, '--eval', BARE_NODE], MEASURE_MS),
    footprintOfPsi2log(0.1, MEASURE_MS),
  ]);
  report('CPU at 10 samples and rows a second', `${ours.cpuPercent.toFixed(2)} % of a core`, {
    text: 'under 1 %',
    holds: ours.cpuPercent < 1,
  });
  report('Anonymous memory meanwhile, at most', `${ours.peakMb.toFixed(1)} MB`, {
    text: 'under 20 MB',
    holds: ours.peakMb < 20,
  });
  if (!theirs) return report('psi2log beside it', "not installed (Debian's nohang)");
  reportRatio('That CPU / psi2log', ours.cpuPercent, theirs.cpuPercent, '%', 2.3);
  report('A Node that only reads and writes / psi2log', `${(bare.cpuPercent / theirs.cpuPercent).toFixed(2)} x`);
}

/** The real command, with a clock that runs fast: every timer fires at once, and time jumps to when it was due. */
export function benchMillionSamples(): void {
  const sizesMb = inFreshNode<number[]>(
    `import { readFileSync, writeSync } from 'node:fs';
    let nowMs = 0, samples = 0; const sizes = [];
    process.hrtime = () => [0, nowMs * 1e6];
    globalThis.setTimeout = (action, ms) => void (ms < 1e6 && setImmediate(() => {
      nowMs += ms; action();
      if (++samples % 100000 === 0) sizes.push(/RssAnon:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] * 1024 / 1e6);
    }));
    process.on('exit', () => writeSync(1, JSON.stringify(sizes)));
    process.stdout.write = process.stderr.write = (_, done) => done?.();
    process.argv = [process.execPath, '${DIST}/cli/main.js', ...'-blockSize 0 -sampleInterval 100ms -printInterval 1 -duration 100010'.split(' ')];
    await import(process.argv[1]);`,
  );
  const [firstMb = Number.NaN, lastMb = Number.NaN] = [sizesMb[0], sizesMb.at(-1)];
  const holds = sizesMb.length === 10 && Math.max(...sizesMb) < 20 && lastMb - firstMb < 1;
  report('Anonymous MB at each 100,000 of 1,000,000', sizesMb.map((mb) => mb.toFixed(1)).join(' '), {
    text: 'flat, under 20',
    holds,
  });
}

/** The real canary, under a clock that runs so fast that it never waits for its next beat. */
export function benchCanary(): void {
  const folder = mkdtempSync(join(tmpdir(), 'memory-pressure-canary-'));
  const [preload, sizes] = [join(folder, 'preload.cjs'), join(folder, 'sizes')];
  writeFileSync(
    preload,
    `if (process.argv[1].endsWith('canary.js')) {
      const fs = require('node:fs'), { writeSync } = fs; let nowMs = 0;
      process.hrtime = () => [0, (nowMs += 100) * 1e6];
      fs.writeSync = (fd, value, ...rest) => {
        const beats = rest[2] === ${SLOT.beatCount * 8} ? value[0] : 0;
        if (beats > 0 && beats % 6000 === 0) fs.appendFileSync('${sizes}', /RssAnon:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1] + ' ');
        if (beats === 42000) process.kill(process.ppid);
        return writeSync(fd, value, ...rest);
      };
      require('node:module').syncBuiltinESMExports();
    }`,
  );
  execFileSync(process.execPath, [MAIN, '-blockSize', '0', '-canary'], {
    env: { ...process.env, NODE_OPTIONS: `--require ${preload}` },
    stdio: 'ignore',
  });
  const sizesMb = readFileSync(sizes, 'utf8')
    .trim()
    .split(' ')
    .map((kb) => (Number(kb) * 1024) / 1e6);
  rmSync(folder, { recursive: true });
  report("The canary's MB at each 10 of 70 minutes", sizesMb.map((mb) => mb.toFixed(1)).join(' '), {
    text: 'flat',
    holds: (sizesMb.at(-1) ?? Number.NaN) - (sizesMb[0] ?? 0) < 2,
  });
}
