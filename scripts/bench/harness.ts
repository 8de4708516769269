import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const DIST = fileURLToPath(new URL('../../dist', import.meta.url));
export const MAIN = `${DIST}/cli/main.js`;

export function quantile(values: readonly number[], share: number): number {
  return (
    values.toSorted((left, right) => left - right)[Math.min(values.length - 1, Math.floor(values.length * share))] ??
    Number.NaN
  );
}

/** Runs the contenders in turns, so that a change in the machine's mood hits all alike. Gives each one's median. */
export function inTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => number>,
): Record<Name, number> {
  const entries = Object.entries<() => number>(contenders).map(([name, measure]) => ({
    name,
    measure,
    results: [] as number[],
  }));
  // The first round only warms up.
  for (let round = 0; round <= rounds; round++) for (const { measure, results } of entries) results.push(measure());
  return Object.fromEntries(entries.map(({ name, results }) => [name, quantile(results.slice(1), 0.5)])) as Record<
    Name,
    number
  >;
}

export function elapsedMs(action: () => unknown): number {
  const startMs = performance.now();
  action();
  return performance.now() - startMs;
}

export function microsecondsPerCall(calls: number, action: () => unknown): () => number {
  return () =>
    (1000 *
      elapsedMs(() => {
        for (let call = 0; call < calls; call++) action();
      })) /
    calls;
}

/** Runs JavaScript in a bare Node, clear of the TypeScript loader's memory, and parses the JSON that it prints. */
export function inFreshNode<Result>(code: string, nodeArgs: string[] = []): Result {
  return JSON.parse(
    execFileSync(process.execPath, [...nodeArgs, '--input-type=module', '--eval', code], { encoding: 'utf8' }),
  );
}

/** The JSON lines of one of our commands. */
export function recordsOf<Record>(...args: string[]): Record[] {
  const text = execFileSync(process.execPath, [MAIN, ...args, '-format', 'jsonl'], { encoding: 'utf8', stdio: 'pipe' });
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

export function report(what: string, figure: string, target?: { text: string; holds: boolean }): void {
  console.log(
    `${what.padEnd(44)} ${figure}${target ? `   [${target.text}: ${target.holds ? 'holds' : 'MISSED'}]` : ''}`,
  );
}

export function reportRatio(what: string, ours: number, baseline: number, unit: string, atMost: number): void {
  const figure = `${ours.toFixed(2)} ${unit} against ${baseline.toFixed(2)} ${unit}: ${(ours / baseline).toFixed(2)} x`;
  report(what, figure, { text: `at most ${atMost} x`, holds: ours / baseline <= atMost });
}
