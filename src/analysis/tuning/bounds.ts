// What a count cannot rule out, at 95 %: the exact one-sided bounds of Clopper and Pearson, and of Garwood.
const DOUBT = 0.05;

/** Where a falling function of [0, `high`] crosses `target`. */
function crossing(falling: (value: number) => number, target: number, high: number): number {
  let [below, above] = [0, high];
  for (let round = 0; round < 50; round++) {
    const middle = (below + above) / 2;
    if (falling(middle) > target) below = middle;
    else above = middle;
  }
  return below;
}

/** Sums the chances of 0 to `most`, by logarithms, since the first of them can be too small for a number. */
function chanceOfAtMost(most: number, logOfNone: number, ratioTo: (count: number) => number): number {
  let sum = 0;
  for (let count = 0, log = logOfNone; count <= most; log += Math.log(ratioTo(++count))) sum += Math.exp(log);
  return sum;
}

export function lowestShare(successes: number, tries: number): number {
  const chanceOfFewer = (share: number): number =>
    chanceOfAtMost(
      successes - 1,
      tries * Math.log1p(-share),
      (count) => ((tries - count + 1) / count) * (share / (1 - share)),
    );
  return crossing(chanceOfFewer, 1 - DOUBT, 1);
}

export function highestMean(seen: number): number {
  return crossing((mean) => chanceOfAtMost(seen, -mean, (count) => mean / count), DOUBT, 2 * seen + 10);
}
