// Which of the kernel's settings an experiment may change, and to what.
import { accessSync, constants } from 'node:fs';
import { totalmem } from 'node:os';
import { attempt, UsageError } from '../../core/errors.js';
import { quoted, suggest } from '../../core/text.js';
import { KIB } from '../../core/units.js';
import { listOptional } from '../../kernel/proc/files.js';
import { readTunable, TUNABLE_NAMES, tunablePath } from '../../kernel/proc/tunables.js';

const REFUSED: readonly [RegExp, string][] = [
  [/^vm\.(drop_caches|compact_memory|stat_refresh)$/, 'it is a command, so it cannot be put back'],
  [
    /^vm\.(dirty(_background)?_(ratio|bytes)|overcommit_(ratio|kbytes))$/,
    'writing it clears the matching _bytes or _ratio setting, so it cannot be put back',
  ],
  [/^vm\.panic_on_oom$/, 'it would crash the machine'],
  [/^zswap\.(?!enabled)/, 'of zswap, only zswap.enabled can be varied'],
];
const HUGE_PAGE_WORDS = ['always', 'madvise', 'never'];
/** A larger reserve leaves programs too little to put it back with. */
const MOST_FREE_SHARE = 0.25;

function rangeOf(name: string): [least: number, most: number] {
  if (name === 'vm.swappiness') return [0, 200];
  if (name === 'vm.watermark_scale_factor') return [1, 3000];
  if (name === 'vm.min_free_kbytes') return [KIB, Math.floor((MOST_FREE_SHARE * totalmem()) / KIB)];
  return [0, name === 'vm.page-cluster' ? 31 : 2 ** 31 - 1];
}

/** As the kernel takes it. Throws an error that says what to type instead. */
function parseValue(name: string, text: string): string {
  const word = text.toLowerCase();
  if (name === 'thp.enabled') {
    if (HUGE_PAGE_WORDS.includes(word)) return word;
    throw new Error(`choose from ${HUGE_PAGE_WORDS.join(', ')}`);
  }
  if (name.endsWith('.enabled')) {
    if (name === 'lru_gen.enabled' && /^(0x0*)?[1-7]$/.test(word)) return word;
    if (/^(y|yes|on|true|1)$/.test(word)) return 'y';
    if (/^(n|no|off|false|(0x)?0+)$/.test(word)) return 'n';
    throw new Error('give y or n');
  }
  const [least, most] = rangeOf(name);
  if (/^\d+$/.test(word) && Number(word) >= least && Number(word) <= most) return String(Number(word));
  throw new Error(`give a whole number from ${least} to ${most}`);
}

/** The values as they are to be written. `otherNames` are the other things that can be varied. */
export function checkTunable(name: string, texts: readonly string[], otherNames: readonly string[]): string[] {
  const refusal = (cause: string): UsageError => new UsageError(`-vary ${quoted(name)}: ${cause}`);
  const [path, cause] = [tunablePath(name), REFUSED.find(([pattern]) => pattern.test(name))?.[1]];
  if (cause) throw refusal(`${cause}. Set it in a -variant, and put it back with -cleanup.`);
  const known = [...TUNABLE_NAMES, ...listOptional('/proc/sys/vm').map((file) => `vm.${file}`), ...otherNames];
  if (path === undefined || !known.includes(name))
    throw refusal(
      `no such flag or setting. ${suggest(name, known, 'Give a flag of a run, a vm.* sysctl, lru_gen.enabled, lru_gen.min_ttl_ms, zswap.enabled or thp.enabled.')}`,
    );
  const values = texts.map((text) => {
    try {
      return parseValue(name, text);
    } catch (error) {
      throw refusal(`${quoted(text)} is not one of its values; ${(error as Error).message}.`);
    }
  });
  const present = readTunable(name);
  if (present === undefined)
    throw refusal(`this kernel has no ${path} that can be read. Boot one that has it, or run as root.`);
  if (!/^[\w-]+$/.test(present))
    throw refusal('it holds several values. Set it in a -variant, and put it back with -cleanup.');
  if (!attempt(() => accessSync(path, constants.W_OK) ?? true))
    throw refusal(`${path} cannot be written. Run as root, and not in a container.`);
  return values;
}
