import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { causeText } from '../../core/errors.js';

/** Through its input and its environment, so that neither systemd-run nor `pkill -f memory-pressure` sees any of it. */
const SCRIPT = `trap '' HUP INT QUIT TERM
sweep() { [ -z "$leader" ] || kill -9 "-$leader"; exec "$KEEPER_NODE" "$KEEPER_SWEEPER" "$KEEPER_RUN" $leader; }
leader=; trap sweep EXIT
echo ready; exec >/dev/null 2>&1
`;
const START_LIMIT_MS = 60_000;

/**
 * Cleans up after a monitor that is killed: its input then closes, and it becomes the sweeper.
 * A shell, because another Node would cost 8 MB. It also keeps a scope of systemd's alive.
 */
export class Keeper {
  /** Resolves to the reason if it could not be started. */
  readonly failure: Promise<string | undefined>;
  readonly #process;
  readonly #gone: Promise<unknown>;

  /** `wrapper` is a command that starts the shell under the same pid. */
  constructor(runId: string, wrapper: readonly string[] = []) {
    const [program = '', ...args] = [...wrapper, '/bin/sh'];
    const sweeper = fileURLToPath(new URL('./sweeper.js', import.meta.url));
    const child = spawn(program, args, {
      detached: true,
      cwd: '/',
      env: { ...process.env, KEEPER_NODE: process.execPath, KEEPER_SWEEPER: sweeper, KEEPER_RUN: runId },
    });
    this.#process = child;
    this.#gone = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
    child.stdin?.on('error', () => {}).write(SCRIPT);
    let complaint = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      complaint += text;
    });
    this.failure = new Promise((resolve) => {
      setTimeout(resolve, START_LIMIT_MS, `${program} did not answer`).unref();
      child.stdout?.once('data', () => resolve(undefined));
      child.on('error', (error) => resolve(causeText(error)));
      child.on('close', (code) =>
        resolve(complaint.trim().split('\n').at(-1) || `${program} exited with status ${code}`),
      );
    });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  /** The leader of a command's session, or undefined once that has been ended. */
  watchCommand(leaderPid: number | undefined): void {
    this.#process.stdin?.write(`leader=${leaderPid ?? ''}\n`);
  }

  async dismiss(): Promise<void> {
    this.#process.kill('SIGKILL');
    await this.#gone;
  }
}
