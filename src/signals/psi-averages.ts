/** The period of a column or reading that is a PSI average. `metric` is the one that psi_some and psi_full show. */
export function averagePeriodMs(name: string, metric = 'avg10'): number | undefined {
  const average = /^psi_(some|full)$/.test(name) ? metric : name;
  const seconds = /(?:^|\.)avg(10|60|300)$/i.exec(average.trim())?.[1];
  return seconds === undefined ? undefined : 1000 * Number(seconds);
}
