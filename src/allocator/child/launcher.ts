// Becomes the user's command, once the monitor has put this process in the load's cgroup.
import { spawnSync } from 'node:child_process';
import { constants } from 'node:os';
import { errorCode } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import { keepAcrossExec, lowerOpenFilesLimit, putVariable, replaceProcess } from '../../kernel/calls/exec.js';
import { hasLibc } from '../../kernel/calls/libc.js';
import type { Inheritance } from '../../kernel/proc/inheritance.js';
import { type LauncherConfig, stdioWith } from '../protocol.js';
import { awaitGrant, boot, fail, LINK_FDS } from './link.js';

const { command, inheritance } = boot<LauncherConfig>('victim');
awaitGrant('prepared');
const [program = '', ...args] = command;
const { descriptors = [], rawWords = {}, rawVariables = [], openFilesLimit }: Partial<Inheritance> = inheritance ?? {};

function becomeCommand(): void {
  for (const fd of LINK_FDS) keepAcrossExec(fd, false);
  for (const fd of descriptors) keepAcrossExec(fd, true);
  for (const entry of rawVariables) putVariable(Buffer.from(entry, 'base64'));
  if (openFilesLimit !== undefined) lowerOpenFilesLimit(openFilesLimit);
  replaceProcess(command.map((word, index) => (rawWords[index] ? Buffer.from(rawWords[index], 'base64') : word)));
}

try {
  if (hasLibc()) becomeCommand();
  // Without ffi-rs there is no exec, so this process stays, and ends as the command did.
  const { error, status, signal } = spawnSync(program, args, { stdio: stdioWith([0, 1, 2], descriptors) });
  if (error) throw error;
  if (signal === 'SIGKILL') process.kill(process.pid, signal);
  process.exit(signal ? 128 + constants.signals[signal] : status);
} catch (error) {
  // The statuses that shells use.
  if (errorCode(error) === 'ENOENT')
    fail(`the command ${quoted(program)} was not found. Check its spelling and PATH`, 127);
  fail(`the command ${quoted(program)} cannot be run (${errorCode(error)}). Check that it is an executable file`, 126);
}
