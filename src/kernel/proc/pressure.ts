// https://docs.kernel.org/accounting/psi.html
//   some avg10=12.89 avg60=3.10 avg300=0.70 total=2270513
//   full avg10=11.44 avg60=2.71 avg300=0.61 total=1988012
import { cleanText } from '../../core/encoding.js';
import { holdsText, NEWLINE } from './entry-cursor.js';

export interface Stall {
  /** Percent of the time. */
  readonly avg10: number;
  readonly avg60: number;
  readonly avg300: number;
  readonly totalUs: number;
}

export interface Pressure {
  readonly some?: Stall;
  readonly full?: Stall;
}

const KEYS = [' avg10=', ' avg60=', ' avg300=', ' total='];
const POINT = 46;
export const PRESSURE_VALUE_COUNT = 8;

function scanLine(bytes: Uint8Array, start: number, length: number, values: Float64Array, firstSlot: number): number {
  let at = start;
  for (let index = 0; index < KEYS.length; index++) {
    const key = KEYS[index] as string;
    let value = 0;
    let divisor = 0;
    const digitsStart = at + key.length;
    if (holdsText(bytes, at, key)) {
      for (at = digitsStart; at < length; at++) {
        const byte = bytes[at] as number;
        if (byte >= 48 && byte <= 57) {
          value = value * 10 + (byte - 48);
          divisor *= 10;
        } else if (byte === POINT && divisor === 0) divisor = 1;
        else break;
      }
    }
    if (at <= digitsStart || at - digitsStart > 24) {
      values.fill(Number.NaN, firstSlot, firstSlot + KEYS.length);
      break;
    }
    values[firstSlot + index] = value / (divisor || 1);
  }
  return at;
}

/** Fills `values` with avg10, avg60, avg300 and total for `some` and then for `full`; NaN for a missing line. */
export function scanPressure(bytes: Uint8Array, length: number, values: Float64Array): void {
  values.fill(Number.NaN);
  for (let at = 0; at < length; at++) {
    if (holdsText(bytes, at, 'some')) at = scanLine(bytes, at + 4, length, values, 0);
    else if (holdsText(bytes, at, 'full')) at = scanLine(bytes, at + 4, length, values, KEYS.length);
    while (at < length && bytes[at] !== NEWLINE) at++;
  }
}

export function parsePressure(text: string): Pressure {
  const bytes = Buffer.from(cleanText(text));
  const values = new Float64Array(PRESSURE_VALUE_COUNT);
  scanPressure(bytes, bytes.length, values);
  const stallAt = (slot: number): Stall | undefined => {
    const [avg10 = Number.NaN, avg60 = Number.NaN, avg300 = Number.NaN, totalUs = Number.NaN] = values.subarray(slot);
    return Number.isNaN(totalUs) ? undefined : { avg10, avg60, avg300, totalUs };
  };
  return { some: stallAt(0), full: stallAt(KEYS.length) };
}
