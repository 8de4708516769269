import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runFiguresOf } from '../../../src/analysis/scoring/run-figures.js';
import { cli, jsonl } from '../../support/cli.js';
import { judge } from '../../support/datasets.js';
import { recording, using } from '../../support/recordings.js';
import { scratch } from '../../support/trees.js';
import { recordWatch } from '../../support/watches.js';

const KILL_EVENTS = ['action.kill.thrash', 'kill.rule-thrash'];
const cutAt30 = (percent) =>
  recording({
    ...{ seconds: 30, readings: using(percent), end: { reason: 'rule' } },
    events: (seconds) => (seconds === 30 ? KILL_EVENTS : []),
  });

test.each([
  [95, 1, /rests only on -on thrash=kill/],
  [40, 0, /was cut short by -on thrash=kill/],
])('a run that a rule cut short at %d %% of memory has no calm time', async (percent, incidents, caveat) => {
  const path = cutAt30(percent);
  const { dataset, caveats } = await judge([path]);
  const [run] = dataset.runs;
  expect([run.truth.incidents.length, run.truth.periods.filter(({ kind }) => kind === 'calm')]).toEqual([
    incidents,
    [],
  ]);
  expect(caveats).toMatch(caveat);
  expect(runFiguresOf(run.trace)).toMatchObject({ cut: 'kill', kills: 1 });
  expect((await cli(['explain', path])).stdout).toMatch(
    /the run's load, by -on thrash=kill\n {2}Action +thrash: killed\n/,
  );
});

test("a watch's actions are in explain and on the page, with their reasons unless -noNames", async () => {
  const said = (text) => ({ type: 'action', alarm: 'thrash', text });
  const moments = {
    20: { events: ['action.no-kill.thrash'], notes: [said('nothing is killed, because of "<b>\x1b"')] },
    25: {
      events: KILL_EVENTS,
      notes: [said('sent SIGTERM'), { type: 'kill', by: 'rule-thrash', name: 'hog', pid: 7 }],
    },
    27: { notes: [said('it gets SIGKILL')] },
  };
  const at = (seconds) => ({ programs: seconds > 10 && seconds <= 27 ? 90 : 20, ...moments[seconds] });
  const { directory, names } = await recordWatch({ seconds: 40, at });
  const [story, ...others] = await jsonl(['explain', directory]);
  expect([others, names().join()]).toEqual([[], expect.not.stringContaining('calm')]);
  expect(story).toMatchObject({
    kills: [{ by: 'rule-thrash', name: 'hog' }],
    actions: [
      { outcome: 'no-kill', reason: 'nothing is killed, because of "<b>\x1b"' },
      { outcome: 'kill', reason: 'sent SIGTERM; it gets SIGKILL' },
    ],
  });
  expect((await cli(['explain', directory])).stdout).toContain(
    'thrash, 5.0 s before it: nothing is killed, because of "<b>\\x1b"',
  );
  const pageWith = async (...flags) => {
    const page = join(scratch(), 'page.html');
    await cli(['report', directory, '-out', page, '-for', 'watch', ...flags]);
    return readFileSync(page, 'utf8');
  };
  expect(await pageWith()).toContain('["Action","thrash: sent SIGTERM; it gets SIGKILL"]');
  expect(await pageWith('-noNames')).toContain('["Action","thrash: killed"]');
});
