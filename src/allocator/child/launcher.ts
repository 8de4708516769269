// Becomes the user's command, once the monitor has put this process in the load's cgroup.
import { spawnSync } from 'node:child_process';
import { constants } from 'node:os';
import { errorCode } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { replaceProcess } from '../../kernel/calls/exec.js';
import { hasLibc } from '../../kernel/calls/libc.js';
import { awaitGrant, boot, fail } from './link.js';

boot('victim');
awaitGrant('prepared');
const [program = '', ...args] = process.argv.slice(4);

try {
  if (hasLibc()) replaceProcess([program, ...args]);
  // Without ffi-rs there is no exec, so this process stays, and ends as the command did.
  const { error, status, signal } = spawnSync(program, args, { stdio: 'inherit' });
  if (error) throw error;
  if (signal === 'SIGKILL') process.kill(process.pid, signal);
  process.exit(signal ? 128 + constants.signals[signal] : status);
} catch (error) {
  // The statuses that shells use.
  if (errorCode(error) === 'ENOENT')
    fail(`the command ${quoted(program)} was not found. Check its spelling and PATH`, 127);
  fail(`the command ${quoted(program)} cannot be run (${errorCode(error)}). Check that it is an executable file`, 126);
}
