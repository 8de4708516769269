import { Settings } from '../../src/core/options.js';
import { RowMaker } from '../../src/tracker/row-maker.js';

/** Feeds `[timeMs, readings, eventNames]` steps to one observer. By default every sample gets a row. */
export function measure(observer, flags, steps, intervalMs = 0) {
  const notes = [];
  const texts = Object.fromEntries(Object.entries(flags).map(([flag, value]) => [flag, [value].flat().map(String)]));
  const maker = new RowMaker([observer], new Settings(texts), intervalMs, (text) => notes.push(text));
  const rows = steps.flatMap(([timeMs, readings, names = []]) => {
    return (
      maker.accept(
        {
          timeMs,
          readings,
          events: names.map((name) => ({ timeMs, name, count: 1, ...(typeof name === 'object' && name) })),
        },
        false,
      ) ?? []
    );
  });
  return { rows, notes, maker };
}
