import type { Sample } from '../../core/sample.js';
import type { RunFacts } from '../../core/trace.js';
import { monotonicMs } from '../../kernel/calls/clock.js';
import type { RunResult } from '../../tracker/run-hooks.js';
import { FORMAT_NAME, FORMAT_VERSION } from '../format.js';

export const jsonLine = (record: object): string => `${JSON.stringify(record)}\n`;

/** Takes text for one file. Later lines depend on what is essential. */
export interface LineSink {
  append(text: string, isEssential: boolean): void;
}

/** Turns samples into the lines of one recording. */
export class RecordingLines {
  readonly #fields = new Set<string>();
  #lastMs = 0;
  readonly #utcOffsetMinutes = -new Date().getTimezoneOffset();

  constructor(
    private readonly sink: LineSink,
    facts: RunFacts,
  ) {
    sink.append(jsonLine({ type: 'header', format: FORMAT_NAME, version: FORMAT_VERSION, ...facts }), true);
  }

  add({ timeMs, readings, events }: Sample): void {
    const knownCount = this.#fields.size;
    for (const name in readings) if (readings[name] !== undefined) this.#fields.add(name);
    if (this.#fields.size > knownCount) this.sink.append(jsonLine({ type: 'fields', names: [...this.#fields] }), true);
    const values = Array.from(this.#fields, (name) => (typeof readings[name] === 'number' ? readings[name] : null));
    const eventLines = events.map(({ timeMs: t, name, count }) => jsonLine({ type: 'event', t, name, count }));
    // The header is written before time 0, so the first sample tells when that was.
    const clocks =
      knownCount === 0
        ? { epochMs: Date.now(), utcOffsetMinutes: this.#utcOffsetMinutes, sinceBootMs: Math.round(monotonicMs()) }
        : undefined;
    this.sink.append(eventLines.join('') + jsonLine({ type: 'sample', t: timeMs, v: values, clocks }), false);
    this.#lastMs = timeMs;
  }

  end(reason: string, exitStatus: number, { peakBytes, peakUsedBytes, outsideKill }: Partial<RunResult> = {}): void {
    this.sink.append(
      jsonLine({
        type: 'end',
        t: this.#lastMs,
        reason,
        exitStatus,
        peakBytes: peakBytes ?? null,
        peakUsedBytes,
        outsideKill,
      }),
      true,
    );
  }
}
