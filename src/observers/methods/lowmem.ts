import { lowmemUsage } from '../../accounting/usage.js';
import { option, sizeBytes, type ValueType } from '../../core/options.js';
import { KIB } from '../../core/units.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { meminfoSource } from '../sources/memory.js';

export interface Thresholds {
  readonly firstPercent: number;
  readonly secondPercent: number;
  readonly denyPercent?: number;
}

function parseThresholds(text: string): Thresholds {
  const percents = text
    .split(',')
    .map((part) => (/^\s*\d+(\.\d+)?\s*%?\s*$/.test(part) ? Number.parseFloat(part) : Number.NaN));
  const [firstPercent, secondPercent, denyPercent] = percents;
  const isOrdered = percents.every(
    (percent, index) => percent > 0 && percent <= 100 && percent >= (percents[index - 1] ?? 0),
  );
  if (firstPercent === undefined || secondPercent === undefined || percents.length > 3 || !isOrdered) {
    throw new Error('give two or three rising percentages above 0 and up to 100, such as 80,90,95');
  }
  return { firstPercent, secondPercent, denyPercent };
}

const percentages: ValueType<Thresholds, readonly number[] | string> = {
  placeholder: 'FIRST,SECOND[,DENY]',
  parse: parseThresholds,
};
export const lowmemThresholds = option(
  'lowmem',
  percentages,
  'Add lowmem, with these thresholds in percent. At DENY the allocator is refused its next block',
);
export const lowmemDecayBytes = option(
  'lowmemDecay',
  sizeBytes,
  'How far use must fall below SECOND for that notice to clear',
  '16',
);

const [FIRST, SECOND, DENY] = [1, 2, 4];

export const lowmemObserver = defineObserver({
  name: 'lowmem',
  help: 'The low-memory watermarks of the Nokia 770',
  options: [lowmemThresholds, lowmemDecayBytes],
  columns: [
    { name: 'lowmem', unit: 'mask', help: 'Watermarks: first 1, second 2, deny 4', bits: ['first', 'second', 'deny'] },
  ],
  sources: [meminfoSource],
  needsEverySample: true,
  isAskedFor: (settings) => settings.isGiven(lowmemThresholds),
  createMeter({ settings }) {
    const thresholds = settings.get(lowmemThresholds);
    const decayKb = settings.get(lowmemDecayBytes) / KIB;
    let mask = 0;
    let isKnown = false;
    return {
      observe({ readings }) {
        const usage = lowmemUsage(readings);
        isKnown = Boolean(usage && thresholds);
        if (!usage || !thresholds) return false;
        const aboveKb = (percent: number): number => usage.usedKb - (usage.allowedKb * percent) / 100;
        const previous = mask;
        const aboveSecondKb = aboveKb(thresholds.secondPercent);
        const isSecondOn = aboveSecondKb >= 0 || (previous & SECOND && aboveSecondKb > -decayKb);
        mask = (aboveKb(thresholds.firstPercent) >= 0 ? FIRST : 0) | (isSecondOn ? SECOND : 0);
        if (aboveKb(thresholds.denyPercent ?? Infinity) >= 0) mask = FIRST | SECOND | DENY;
        return mask !== previous;
      },
      row: () => ({ lowmem: isKnown ? mask : undefined }),
      deniesAllocation: () => (mask & DENY) !== 0,
    };
  },
});
