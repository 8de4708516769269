// https://docs.kernel.org/filesystems/proc.html#process-specific-subdirectories
//   smaps:      7f2c5e000000-7f2c5e021000 rw-p 00000000 08:01 1234      /tmp/a b (deleted)
//               Rss:                  12 kB
//   numa_maps:  7f2c5e000000 default file=/tmp/a\040b anon=3 dirty=3 N0=2 N1=1 kernelpagesize_kB=4

export interface SmapsEntry {
  readonly start: bigint;
  readonly end: bigint;
  readonly permissions: string;
  /** Empty for anonymous memory. */
  readonly name: string;
  readonly fieldsKb: Record<string, number | undefined>;
}

const HEADER = /^([0-9a-f]{1,16})-([0-9a-f]{1,16}) (\S{4}) [0-9a-f]+ \S+ \d+ *(.*)$/s;
const FIELD = /^([A-Z]\w*): *(\d{1,20}) kB$/;

export function parseSmaps(text: string): SmapsEntry[] {
  const entries: SmapsEntry[] = [];
  for (const line of text.split('\n')) {
    const [, label, kb] = FIELD.exec(line) ?? [];
    const current = entries.at(-1);
    if (label !== undefined) {
      if (current) current.fieldsKb[label] = Number(kb);
      continue;
    }
    const [, start, end, permissions = '', name = ''] = HEADER.exec(line) ?? [];
    // A newline is the only character that the kernel escapes in a name.
    if (start !== undefined)
      entries.push({
        start: BigInt(`0x${start}`),
        end: BigInt(`0x${end}`),
        permissions,
        name: name.replaceAll('\\012', '\n'),
        fieldsKb: {},
      });
  }
  return entries;
}

/** For each mapping's start address, its resident kB by node. */
export function parseNumaMaps(text: string, pageSizeBytes: number): Map<bigint, Record<string, number>> {
  const byStart = new Map<bigint, Record<string, number>>();
  for (const line of text.split('\n')) {
    const start = /^([0-9a-f]{1,16}) /.exec(line)?.[1];
    if (start === undefined) continue;
    const pageKb = Number(/ kernelpagesize_kB=(\d{1,10})/.exec(line)?.[1] ?? pageSizeBytes / 1024);
    const nodes = [...line.matchAll(/ N(\d{1,5})=(\d{1,20})/g)].map(([, node, pages]) => [
      node,
      Number(pages) * pageKb,
    ]);
    byStart.set(BigInt(`0x${start}`), Object.fromEntries(nodes));
  }
  return byStart;
}
