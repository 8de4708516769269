import { spawn } from 'node:child_process';
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { jsonl } from '../../support/cli.js';
import { scratch } from '../../support/trees.js';

test.each([
  ['ends some time after its output', '/bin/cat "$1"; exec sleep 0.5 >&- 2>&-'],
  ['never ends', 'exec sleep 600'],
])('doctor finishes when the reader of a command line %s', async (_, rest) => {
  const bin = scratch({ cat: `#!/bin/sh\necho "$1" >>"$0.asked"; ${rest}\n` });
  chmodSync(join(bin, 'cat'), 0o755);
  symlinkSync('/bin/sh', join(bin, 'python3'));
  const interpreter = spawn(join(bin, 'python3'));
  onTestFinished(() => void interpreter.kill());
  const findings = await jsonl('doctor', { env: { ...process.env, PATH: `${bin}:${process.env.PATH}` } });
  expect(findings.length).toBeGreaterThan(5);
  expect(readFileSync(join(bin, 'cat.asked'), 'utf8')).toContain(`/proc/${interpreter.pid}/cmdline`);
});
