// What -vary and -variant ask for.
import { UsageError } from '../../core/errors.js';
import type { Option, OptionTexts } from '../../core/options.js';
import { quoted } from '../../core/text.js';
import type { Machine } from '../../core/trace.js';
import type { Tunables } from '../../kernel/proc/changed-tunables.js';
import { checkTunable } from './tunable-checks.js';

export interface Variant {
  readonly name: string;
  /** Of the run. */
  readonly flags: OptionTexts;
  readonly settings: Tunables;
  /** The user's, which prepares it. */
  readonly command?: string;
}

export type Pair = readonly [name: string, value: string];

const MOST_VARIANTS = 64;

function axisOf(
  [name, list]: Pair,
  findFlag: (name: string) => Option | undefined,
  flagNames: readonly string[],
): Variant[] {
  const [texts, declared] = [list.split(',').map((text) => text.trim()), findFlag(name.replace(/^-+/, ''))];
  if (texts.length < 2 || texts.includes(''))
    throw new UsageError(`-vary ${quoted(`${name}=${list}`)} needs two or more values, with commas between them.`);
  if (declared)
    return texts.map((text) => ({
      name: `${declared.flag}=${text}`,
      flags: { [declared.flag]: [text] },
      settings: {},
    }));
  return checkTunable(name, texts, flagNames).map((value, index) => ({
    name: `${name}=${texts[index]}`,
    flags: {},
    settings: { [name]: value },
  }));
}

/** Every combination, with the last -vary changing fastest. A name that is given twice gets a number. */
export function variantsOf(
  varied: readonly Pair[],
  prepared: readonly Pair[],
  findFlag: (name: string) => Option | undefined,
  flagNames: readonly string[],
): Variant[] {
  const axes = varied.map((pair) => axisOf(pair, findFlag, flagNames));
  const names = axes.map(([first]) => Object.keys({ ...first?.flags, ...first?.settings }).join());
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice) throw new UsageError(`-vary names ${twice} twice. Give all its values in one list.`);
  if (prepared.length > 0)
    axes.unshift(prepared.map(([name, command]) => ({ name, flags: {}, settings: {}, command })));
  const count = axes.reduce((product, { length }) => product * length, 1);
  if (count > MOST_VARIANTS)
    throw new UsageError(`that makes ${count} variants, and ${MOST_VARIANTS} is the limit. Give fewer values.`);
  const grid = axes.reduce((heads, axis) =>
    heads.flatMap((head) =>
      axis.map(({ name, flags, settings }) => ({
        ...head,
        name: `${head.name} ${name}`,
        flags: { ...head.flags, ...flags },
        settings: { ...head.settings, ...settings },
      })),
    ),
  );
  return grid.map((variant, index) => {
    const earlier = grid.slice(0, index).filter(({ name }) => name === variant.name).length;
    return earlier > 0 ? { ...variant, name: `${variant.name} (${earlier + 1})` } : variant;
  });
}

/** Where something that is varied can change nothing on this machine. A variant's command may change that, so then nothing is known. */
export function idleWarnings(
  variants: readonly Variant[],
  { swapKb, mglru }: Machine,
  isContained: boolean,
  maySwap: boolean,
): string[] {
  const names = Object.keys({ ...variants[0]?.flags, ...variants[0]?.settings });
  const isKnown = variants.every(({ command }) => command === undefined);
  const causeOf = (name: string): string | false => {
    if (/^(vm\.swappiness|vm\.page-cluster|zswap\.enabled|swapMax|loadSwapMax)$/.test(name))
      return isKnown && !swapKb ? 'this machine has no swap' : !maySwap && 'the load may not use swap';
    if (name === 'lru_gen.min_ttl_ms' && isKnown && !mglru && !names.includes('lru_gen.enabled'))
      return 'lru_gen.enabled is off';
    return (
      /^(lru_gen\.min_ttl_ms|vm\.watermark_.*|vm\.min_free_kbytes)$/.test(name) &&
      isContained &&
      "it does not act at a cgroup's limit"
    );
  };
  return names.flatMap((name) =>
    causeOf(name) ? [`warning: ${name} can have no effect here, because ${causeOf(name)}`] : [],
  );
}
