import { spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { attempt } from '../../core/errors.js';
import type { Host } from '../../core/host.js';
import { ownCgroup } from '../cgroups/cgroup.js';
import { isKernelFile, listOptional, readText } from './files.js';
import { type RunningDaemon, runningOomDaemons } from './oom-daemons.js';

const ANSWER_LIMIT_MS = 10_000;

function ask(program: string, ...words: string[]): string | undefined {
  const { status, stdout, stderr } = spawnSync(program, words, {
    encoding: 'utf8',
    timeout: ANSWER_LIMIT_MS,
    env: { ...process.env, LC_ALL: 'C', SYSTEMD_COLORS: '0' },
  });
  return status === 0 ? stdout + stderr : undefined;
}

/** The settings under `configRoot`, and the daemons in `procRoot`. Programs are asked only when both are this machine's. */
export async function openHost(
  configRoot: string,
  procRoot: string | undefined,
  machine: Host['machine'],
  running?: readonly RunningDaemon[],
): Promise<Host> {
  const daemons = running ?? (procRoot === undefined ? [] : await runningOomDaemons(procRoot).catch(() => []));
  const isLive = configRoot === '/' && procRoot !== undefined && isKernelFile(procRoot);
  const own = isLive ? ownCgroup() : undefined;
  return {
    machine,
    read: (path) => attempt(() => readText(join(configRoot, path))),
    list: (directory) => listOptional(join(configRoot, directory)),
    commandOf: (daemon) => daemons.find(({ name }) => name === daemon)?.command,
    ask: isLive ? ask : () => undefined,
    // Another user's home may be on a server that hangs.
    homes:
      configRoot === '/'
        ? [attempt(homedir) ?? '']
        : listOptional(join(configRoot, 'home')).map((name) => `/home/${name}`),
    ownCgroup: own && `/${relative(own.mountPath, own.path)}`,
  };
}
