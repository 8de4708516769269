// What each heading of a table stands for.
import type { ColumnMapping } from './column-mapping.js';
import { fitsUnit } from './column-mapping.js';
import { type Meaning, meaningOf, rankAsTime } from './known-columns.js';
import type { LogHints } from './log-format.js';
import { splitHeading, type Unit } from './units.js';

export interface ColumnPlan {
  readonly heading: string;
  /** Absent for a column that is kept under its own name, for rules and plugins. */
  readonly meaning?: Meaning;
  /** Of a bare number, where the heading or the user says. */
  readonly statedUnit?: Unit;
  readonly mapping?: ColumnMapping;
}

export interface Layout {
  /** Undefined at a heading that is not kept. */
  readonly columns: readonly (ColumnPlan | undefined)[];
  readonly time?: ColumnPlan & { readonly index: number };
  /** Of a date that stands apart from the time. */
  readonly dateIndex?: number;
}

const isSame = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();

function planOf(heading: string, mappings: readonly ColumnMapping[], isOurTable: boolean): ColumnPlan {
  const { base, unit } = splitHeading(heading);
  const mapping = mappings.findLast(({ theirs }) => isSame(theirs, heading) || isSame(theirs, base));
  const named = meaningOf(heading) ?? meaningOf(base);
  // Beside "mem_available", "mem_total" is the kernel's MemTotal in kB, and not our column in MiB.
  const meaning = mapping
    ? mapping.meaning
    : named?.series === 'mem_total' && !isOurTable
      ? meaningOf('MemTotal')
      : named;
  const isInName = !mapping && meaningOf(heading) !== undefined;
  const fits = unit === undefined || (meaning ? fitsUnit(meaning, unit) : unit.measures === 'time');
  // "MemAvailable (%)" is some other figure.
  if (!fits && !mapping && !isInName) return { heading };
  return { heading, meaning, mapping, statedUnit: mapping?.unit ?? (fits && !isInName ? unit : undefined) };
}

export function layoutOf(headings: readonly string[], { mappings = [] }: LogHints): Layout {
  const isOurTable = headings.some((heading) => ['mem_avail', 'mem_pcnt'].includes(meaningOf(heading)?.series ?? ''));
  const plans = headings.map((heading) => planOf(heading, mappings, isOurTable));
  const ranks = plans.map(({ heading, meaning, mapping }) =>
    meaning ? Infinity : mapping ? -1 : rankAsTime(splitHeading(heading).base),
  );
  const bestRank = Math.min(...ranks);
  const index = bestRank < Infinity ? ranks.indexOf(bestRank) : -1;
  const dateIndex = ranks.findIndex((rank, other) => rank === rankAsTime('date') && other !== index);
  // Of two columns for one series, a mapped one counts, or else the first.
  const owners = new Map(
    [...plans.filter(({ mapping }) => !mapping).reverse(), ...plans.filter(({ mapping }) => mapping)].map((plan) => [
      plan.meaning?.series,
      plan,
    ]),
  );
  const isKept = (plan: ColumnPlan, at: number): boolean =>
    at !== index && plan.heading !== '' && (!plan.meaning || owners.get(plan.meaning.series) === plan);
  return {
    columns: plans.map((plan, at) => (isKept(plan, at) ? plan : undefined)),
    time: index < 0 ? undefined : { ...(plans[index] as ColumnPlan), index },
    dateIndex: dateIndex < 0 ? undefined : dateIndex,
  };
}
