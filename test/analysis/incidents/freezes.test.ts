import { expect, test } from 'vitest';
import { cli, jsonl } from '../../support/cli.js';
import { recording } from '../../support/recordings.js';

/** A recording without canary.waitedMs, in which beats take 400 ms from 20 s to 45 s. */
const sluggish = (end = {}) =>
  recording({ end, readings: (seconds) => ({ 'canary.delayMs': seconds > 20.35 && seconds <= 45 ? 400 : 3 }) });

test('a stretch of slow beats is an incident, and every output gives its seconds', async () => {
  const path = sluggish();
  expect((await jsonl(['compare', path, '-explain', 'mem_pcnt']))[0]).toMatchObject({
    incidents: 'canary stall at 21.0 s',
    frozenSeconds: 25,
  });
  expect((await jsonl(['compare', path]))[0].frozenSeconds).toBe(25);
  expect((await cli(['compare', path])).stdout).toContain('frozen for 25.0 s');
  expect((await jsonl(['tune', path]))[0].frozenSeconds).toBe(25);
  expect((await jsonl(['replay', path, '-canary', '-showFrozen'])).at(-1).canary_frozen).toBe(25);
});

test('with no canary, the seconds frozen are missing and not 0', async () => {
  expect((await jsonl(['compare', recording({ seconds: 1 })]))[0].frozenSeconds).toBeNull();
});

test('a blown fuse is an incident, even where -harm sees no freeze', async () => {
  const [{ incidents }] = await jsonl(['compare', sluggish({ reason: 'fuse' }), '-harm', '60', '-explain', 'mem_pcnt']);
  expect(incidents).toBe('fuse at 100.0 s');
});
