import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { parseJsonl } from './rows.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = `${process.env.MEMORY_PRESSURE_BUILD ?? PROJECT.slice(0, -1)}/dist/cli/main.js`;

const words = (args) => (typeof args === 'string' ? args.split(' ').filter(Boolean) : args.map(String));

/** Starts the built command. A run with no bound of its own is made passive, so no test can press the machine. */
export function start(args, { nodeArgs = [], wrapper = [], ...options } = {}) {
  const argv = words(args);
  const isUnboundRun = (argv[0] ?? '-').startsWith('-') && !argv.some((word) => /^--?limit(=|$)/.test(word));
  const [program, ...rest] = [
    ...wrapper,
    process.execPath,
    ...nodeArgs,
    MAIN,
    ...(isUnboundRun ? ['-blockSize', '0'] : []),
    ...argv,
  ];
  const child = spawn(program, rest, options);
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
    });
  }
  onTestFinished(() => void child.kill('SIGKILL'));
  const done = new Promise((resolve) => child.on('close', (status, signal) => resolve({ ...seen, status, signal })));
  // Whole lines only.
  const rows = () => parseJsonl(seen.stdout.slice(0, seen.stdout.lastIndexOf('\n') + 1));
  return { child, seen, done, rows };
}

export const cli = (args, options = {}) => start(args, options).done;

/** The records of a command that must succeed. */
export async function jsonl(args, options = {}) {
  const result = await cli([...words(args), '-format', 'jsonl'], options);
  expect(result.status, result.stderr).toBe(0);
  return Object.assign(parseJsonl(result.stdout), { stderr: result.stderr });
}

export function expectRefusal({ status, stdout, stderr }, pattern, expectedStatus = 2) {
  expect(stderr).toMatch(pattern);
  expect(stderr).toMatch(/^memory-pressure: [^\n]+\n$/);
  expect([status, stdout]).toEqual([expectedStatus, '']);
}

export async function until(condition) {
  await expect.poll(condition, { timeout: 40_000, interval: 20 }).toBeTruthy();
}

/** The fields of /proc/PID/stat after the name, or none for a process that has gone. */
function statOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  } catch {
    return [];
  }
}

/** Not from /proc/PID/task/PID/children, which a kernel may be built without. */
export function childrenOf(pid) {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && statOf(name)[1] === String(pid))
    .map(Number);
}

export const isAlive = (pid) => (statOf(pid)[0] ?? 'Z') !== 'Z';
