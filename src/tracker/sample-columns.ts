// Columns as a rule sees them, live and in the analysis: as though a row were printed for each sample.
import type { OptionTexts, Settings } from '../core/options.js';
import type { Column } from '../core/sample.js';
import type { BuiltInObserver } from '../observers/framework/built-in-observer.js';

const SWITCH_OF_COLUMN = { mem_inactive: 'showInactive', mem_reclaim: 'showReclaimable', canary_frozen: 'showFrozen' };

/** Turns on the wanted columns that a switch would hide. */
export function switchesFor(isWanted: (column: string) => boolean): OptionTexts {
  return Object.fromEntries(
    Object.entries(SWITCH_OF_COLUMN).map(([column, flag]) => [flag, [String(isWanted(column))]]),
  );
}

export const declaredColumns = ({ columns, moreColumns }: BuiltInObserver, settings: Settings): Column[] => [
  ...columns,
  ...(moreColumns?.(settings) ?? []),
];
