/** CLOCK_MONOTONIC, which every process on the machine shares. */
export function monotonicMs(): number {
  const time = process.hrtime();
  return time[0] * 1000 + time[1] / 1e6;
}
