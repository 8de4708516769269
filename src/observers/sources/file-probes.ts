import { causeText, errorCode, Unavailable } from '../../core/errors.js';
import type { Readings } from '../../core/sample.js';
import { UNLIMITED_BYTES } from '../../kernel/cgroups/cgroup.js';
import { numberAt } from '../../kernel/proc/counters.js';
import { RememberedFields } from '../../kernel/proc/field-selection.js';
import { KeptFile } from '../../kernel/proc/kept-file.js';
import type { Probe } from '../framework/observer.js';

function fileUnavailable(path: string, error: unknown): Unavailable {
  if (errorCode(error) === 'ENODEV')
    return new Unavailable(`the cgroup of ${path} was removed`, 'Start again with one that exists.');
  return new Unavailable(
    `${path}: ${causeText(error)}`,
    'Check that it is mounted and readable, or set -procRoot or -sysRoot.',
  );
}

/** A probe over one kept-open file, whose failures name the file and a remedy. */
export function fileProbe(
  path: string,
  createRead: (file: KeptFile) => Probe['read'],
  explain: (path: string, error: unknown) => Unavailable = fileUnavailable,
): Probe {
  let file: KeptFile;
  try {
    file = new KeptFile(path);
  } catch (error) {
    throw explain(path, error);
  }
  const readFile = createRead(file);
  const read = (readings: Readings, monotonicMs: number): void => {
    try {
      readFile(readings, monotonicMs);
    } catch (error) {
      throw error instanceof Unavailable ? error : explain(path, error);
    }
  };
  return { origin: path, read, close: () => file.close() };
}

/** Copies the values that are present. False when there is none. */
export function copyValues(names: readonly string[], values: Float64Array, readings: Readings): boolean {
  let hasAny = false;
  for (let index = 0; index < names.length; index++) {
    const value = values[index] as number;
    if (Number.isNaN(value)) continue;
    readings[names[index] as string] = value;
    hasAny = true;
  }
  return hasAny;
}

export function unexpectedContent(path: string): Unavailable {
  return new Unavailable(
    `${path} does not hold the expected fields`,
    'Check that -procRoot and -sysRoot name real or saved kernel trees.',
  );
}

/** Chosen fields of a "label number" file, as readings named `prefix` + label. */
export function fieldsProbe(path: string, labels: readonly string[], prefix = ''): Probe {
  // Through an object, so that V8 interns the names once and not on every store.
  const names = Object.keys(Object.fromEntries(labels.map((label) => [prefix + label, 0])));
  return fileProbe(path, (file) => {
    const fields = new RememberedFields(file, labels);
    return (readings) => {
      fields.refresh();
      if (!copyValues(names, fields.values, readings)) throw unexpectedContent(path);
    };
  });
}

/** A file that holds one number. "No limit" gives no reading. */
export function numberProbe(path: string, name: string): Probe {
  return fileProbe(path, (file) => (readings) => {
    file.read(1);
    const value = numberAt(file.bytes, 0, file.length);
    if (value !== undefined && value < UNLIMITED_BYTES) readings[name] = value;
  });
}

export function combineProbes(origin: string, probes: readonly Probe[]): Probe {
  return {
    origin,
    read(readings, monotonicMs) {
      for (const probe of probes) probe.read(readings, monotonicMs);
    },
    close() {
      for (const probe of probes) probe.close?.();
    },
  };
}
