import fc from 'fast-check';
import { expect, test } from 'vitest';
import { smallestSentences } from '../../src/cli/output/experiment-text.js';
import { SmallestSearch } from '../../src/experiments/experiment/smallest.js';

const AMPLE_MIB = 16_000;

/** A job that dies below `anonymousMib`, thrashes below `needMib`, and fills `peakMib` where it may. */
function search({ anonymousMib, needMib, peakMib }, noise = []) {
  let count = 0;
  const run = async (limitMib, longestSeconds) => {
    const usual = { seconds: 10 * (noise[count++] ?? 1), stallSeconds: 0, peakMib: Math.min(limitMib, peakMib) };
    if (limitMib < anonymousMib) return { ...usual, seconds: 1, cut: 'kill' };
    return limitMib < needMib ? { ...usual, seconds: longestSeconds, stallSeconds: 20, cut: 'duration' } : usual;
  };
  return new SmallestSearch(AMPLE_MIB, 0.1, 3, run).find();
}

test('the limit is found within 15 % and confirmed in 14 runs, also on a machine that is busy at times', async () => {
  const shares = fc.constantFrom(1, 0.7, 0.3, 0.05);
  // Three slow runs can be all that a limit had, and are then taken for a real slowdown.
  const noise = fc
    .array(fc.constantFrom(1, 1, 0.95, 1.05, 1.3), { minLength: 14, maxLength: 14 })
    .filter(
      (factors) => factors.slice(2).filter((factor) => factor > 1.1 * Math.max(factors[0], factors[1])).length < 3,
    );
  const property = fc.asyncProperty(
    fc.integer({ min: 20, max: 3000 }),
    shares,
    shares,
    noise,
    async (needMib, low, high, factors) => {
      const job = { anonymousMib: low * needMib, needMib, peakMib: Math.min(AMPLE_MIB, needMib / high) };
      const found = await search(job, factors);
      expect([
        found.smallestMib >= needMib,
        found.smallestMib <= 1.15 * needMib,
        found.runs <= 14,
        found.confirmingRuns,
      ]).toEqual([true, true, true, 3]);
      expect([(found.diesAtMib ?? 0) < job.anonymousMib, found.livesAtMib >= job.anonymousMib]).toEqual([true, true]);
    },
  );
  await fc.assert(property, { seed: 9, numRuns: 300 });
});

test('a job that thrashes before it dies gets both limits', async () => {
  const { smallestMib, diesAtMib, livesAtMib, peakMib } = await search({
    anonymousMib: 100,
    needMib: 400,
    peakMib: 400,
  });
  expect([smallestMib, peakMib, livesAtMib / diesAtMib < 1.15]).toEqual([400, 400, true]);
});

test('a limit that fails one of its repeats is not the answer', async () => {
  let count = 0;
  const run = async (limitMib) => ({
    seconds: 10,
    stallSeconds: 0,
    peakMib: 100,
    cut: limitMib < 100 || ++count === 4 ? 'kill' : undefined,
  });
  expect(await new SmallestSearch(AMPLE_MIB, 0.1, 3, run).find()).toMatchObject({
    smallestMib: 104,
    diesAtMib: 100,
    confirmingRuns: 3,
  });
});

test('one slow repeat at each limit does not drive the answer up to the peak', async () => {
  const counts = new Map();
  const run = async (limitMib) => {
    counts.set(limitMib, (counts.get(limitMib) ?? 0) + 1);
    const lostSeconds = limitMib > 160 ? 0 : counts.get(limitMib) === 2 ? 3 : 0.5;
    return {
      seconds: 10 + lostSeconds,
      stallSeconds: lostSeconds,
      peakMib: 160,
      cut: limitMib < 40 ? 'kill' : undefined,
    };
  };
  expect((await new SmallestSearch(AMPLE_MIB, 0.1, 3, run).find()).smallestMib).toBeLessThan(46);
});

test('nor does one first run that is a little slow', async () => {
  let count = 0;
  const run = async (limitMib) => {
    const lostSeconds = limitMib > 160 ? 0 : limitMib >= 40 && limitMib < 100 && ++count === 1 ? 1.5 : 0.7;
    return {
      seconds: 10 + lostSeconds,
      stallSeconds: lostSeconds,
      peakMib: 160,
      cut: limitMib < 40 ? 'kill' : undefined,
    };
  };
  expect((await new SmallestSearch(AMPLE_MIB, 0.1, 3, run).find()).smallestMib).toBeLessThan(46);
});

test("a slowdown in every run is the limit's, even with no stall, and a margin is advised", async () => {
  const run = async (limitMib) => ({
    seconds: limitMib < 200 ? 13.5 : 10,
    stallSeconds: 0,
    peakMib: 400,
    cut: limitMib < 57 ? 'kill' : undefined,
  });
  const found = await new SmallestSearch(AMPLE_MIB, 0.1, 3, run).find();
  expect([found.smallestMib >= 200, found.smallestMib <= 240, found.slowdownPercent]).toEqual([true, true, 0]);
  expect(smallestSentences(found, 0.1)[0]).toBe(
    `Use -memoryMax ${Math.ceil(1.25 * found.smallestMib)}M: the least that worked, ${found.smallestMib} MiB, and a margin of 25 %.`,
  );
});

test('a service succeeds by living for -duration, with all its workers and without much stall', async () => {
  const searchOf = (figuresAt) =>
    new SmallestSearch(AMPLE_MIB, 0.1, 3, async (limitMib, longestSeconds) => {
      expect(longestSeconds).toBeUndefined();
      return { seconds: 20, stallSeconds: 0, peakMib: 300, kills: 0, cut: 'duration', ...figuresAt(limitMib) };
    }).find();
  for (const harm of [{ cut: 'kill', seconds: 2 }, { kills: 1 }, { stallSeconds: 8 }]) {
    const { smallestMib, isService } = await searchOf((limitMib) => (limitMib < 100 ? harm : {}));
    expect([isService, smallestMib >= 100, smallestMib <= 115], JSON.stringify(harm)).toEqual([true, true, true]);
  }
});

test('a job that does not fit the ample limit is told so', async () => {
  await expect(search({ anonymousMib: 20_000, needMib: 20_000, peakMib: 20_000 })).rejects.toThrow(
    /even at 16000 MiB.*larger -memoryMax/,
  );
});
