import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../scripts/browser.js';
import { examplePaths, writeLongRecording } from '../../scripts/long-recording.js';
import { cli, jsonl } from '../support/cli.js';
import {
  between,
  fileOf,
  goLogText,
  recording,
  recordingText,
  standingOf,
  using,
  withoutSamples,
} from '../support/recordings.js';
import { scratch } from '../support/trees.js';
import { recordWatch, runawayAt } from '../support/watches.js';

let browser = null;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Opens a report. The test fails on any console error, dialog or request. */
async function open(args, contextOptions = {}) {
  const path = join(scratch(), 'report.html');
  expect(await cli(['report', ...args, '-out', path])).toMatchObject({ status: 0 });
  const context = await browser.newContext({
    viewport: { width: 1280, height: 900 },
    permissions: ['clipboard-read', 'clipboard-write'],
    ...contextOptions,
  });
  const page = await context.newPage();
  const url = pathToFileURL(path).href;
  const troubles = [];
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && troubles.push(message.text()));
  for (const event of ['pageerror', 'dialog']) page.on(event, (what) => troubles.push(`${event}: ${what}`));
  page.on('request', (request) => request.url() !== url && troubles.push(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect(troubles).toEqual([]);
  });
  await page.goto(url);
  expect(await page.locator('main').innerText()).not.toMatch(/NaN|undefined|null|Infinity/);
  return Object.assign(page, { path });
}

async function drag(page, locator, from, to) {
  await locator.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await locator.boundingBox();
  await page.mouse.move(x + from[0] * width, y + from[1] * height);
  await page.mouse.down();
  await page.mouse.move(x + to[0] * width, y + to[1] * height, { steps: 4 });
  await page.mouse.up();
}

async function expectPlaygroundToEqualCompare(page, args) {
  const trigger = /"(.*)"/.exec(await page.locator('#playground-flag').innerText())[1];
  const { sparedPercent, caught, leadSeconds, falseAlarms, alarmPercent } = standingOf(
    await jsonl(['compare', ...args, '-psiTrigger', `it=${trigger}`]),
    'it',
  );
  const expected = [
    sparedPercent.toFixed(0),
    caught,
    leadSeconds?.toFixed(1) ?? '–',
    falseAlarms,
    alarmPercent.toFixed(1),
  ].map(String);
  expect(await page.locator('.figures dd').allInnerTexts()).toEqual(expected);
  return trigger;
}

/** Runs that a trigger of about 40 % separates, and the default does not. */
const clearRuns = () => [
  ...[0.6, 0.62, 0.64].map((share) =>
    recording({ killAt: 100, end: { reason: 'oom-kill' }, stall: between(70, 100, share), readings: using(50) }),
  ),
  ...[0.2, 0.21].map((share) => recording({ stall: between(10, 60, share), readings: using(50) })),
];
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

test.each([[{}], [PHONE]])(
  'the first screen holds one answer and how sure it is, and the setting can be copied %j',
  async (screen) => {
    const paths = clearRuns();
    const page = await open(paths, screen);
    const [{ answer }] = await jsonl(['tune', ...paths]);
    expect([answer.verdict, await page.locator('h1').innerText()]).toEqual(['use', answer.headline]);
    expect(await page.locator('.lead dd').allInnerTexts()).toEqual(answer.details.map(([, text]) => text));
    const { y, height } = await page.locator('.lead dd', { hasText: 'cross-validated at' }).last().boundingBox();
    expect(y + height).toBeLessThan(page.viewportSize().height);
    await page.locator('.lead').getByRole('button', { name: 'Copy' }).click();
    await page.getByRole('button', { name: 'Copied' }).waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(answer.suggestion);
  },
);

test('the charts shade calm, approach, frozen and unknown time', async () => {
  const readings = (seconds) => ({ 'canary.delayMs': seconds > 150 && seconds < 190 ? 600 : 1 });
  const page = await open([
    fileOf(withoutSamples(recordingText({ seconds: 200, readings, stall: between(150, 190, 0.3) }), 20, 40)),
  ]);
  const shades = await page
    .locator('.u-over')
    .first()
    .evaluate((over) => {
      const canvas = over.closest('.uplot').querySelector('canvas');
      const style = getComputedStyle(document.documentElement);
      const pixels = canvas.getContext('2d').getImageData(0, over.offsetTop + 2, canvas.width, 1).data;
      const names = ['calm', 'approach', 'frozen', 'unknown'];
      return [10, 30, 110, 170].map((seconds) => {
        const x = over.offsetLeft + (over.offsetWidth * seconds) / 203;
        const rgb = [...pixels.slice(4 * Math.round(x), 4 * Math.round(x) + 3)];
        const hex = `#${rgb.map((part) => part.toString(16).padStart(2, '0')).join('')}`;
        return names.find((name) => style.getPropertyValue(`--${name}`).trim() === hex);
      });
    });
  expect(shades).toEqual(['calm', 'unknown', 'approach', 'frozen']);
});

test('lowering the threshold never makes the false alarms fall', async () => {
  const page = await open(examplePaths());
  const counts = await page.evaluate(() =>
    Array.from({ length: 100 }, (_, step) => {
      const slider = document.getElementById('threshold');
      slider.value = 1000 - 10 * step - 9;
      slider.dispatchEvent(new Event('input'));
      return Number(document.querySelector('.figures [data-key=falseAlarms]').textContent);
    }),
  );
  expect(counts).toEqual(counts.toSorted((left, right) => left - right));
  expect(counts.at(-1)).toBeGreaterThan(counts[0]);
});

test('on a phone a finger drags the threshold, and the scoreboard shows lead and false alarms', async () => {
  const page = await open(clearRuns(), PHONE);
  const grip = page.locator('.grip').first();
  await grip.scrollIntoViewIfNeeded();
  const [{ x, y }, before] = [await grip.boundingBox(), await page.locator('#threshold').inputValue()];
  const session = await page.context().newCDPSession(page);
  for (const [type, lower] of [
    ['touchStart', 0],
    ['touchMove', 10],
    ['touchMove', 20],
  ])
    await session.send('Input.dispatchTouchEvent', { type, touchPoints: [{ x: x + 22, y: y + 22 + lower }] });
  await session.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await expect.poll(async () => Number(await page.locator('#threshold').inputValue())).toBeLessThan(before - 200);
  for (const key of ['leadSeconds', 'falseAlarms']) {
    const cell = await page.locator(`tbody [data-key=${key}]`).first().boundingBox();
    expect(cell.x + cell.width).toBeLessThan(360);
  }
});

test('a zoom and the cursor reach every chart and lane, by mouse and by keyboard', async () => {
  const page = await open(examplePaths());
  await page.getByRole('radio', { name: 'file-thrash' }).check();
  const state = async () => ({
    range: await page.locator('#range').innerText(),
    lane: await page.locator('.lane .alarm').first().getAttribute('d'),
    lastChart: await page
      .locator('canvas')
      .last()
      .evaluate((canvas) => canvas.toDataURL()),
  });
  const whole = await state();
  await drag(page, page.locator('.u-over').first(), [0.6, 0.5], [0.95, 0.5]);
  const zoomed = await state();
  for (const key of Object.keys(whole)) expect(zoomed[key]).not.toBe(whole[key]);
  const lefts = await page
    .locator('.cursor:visible')
    .evaluateAll((lines) => lines.map((line) => line.getBoundingClientRect().left));
  expect(lefts).toHaveLength(5);
  expect(Math.max(...lefts) - Math.min(...lefts)).toBeLessThan(2);

  await page.locator('.tracks').press('0');
  expect((await state()).range).toBe(whole.range);
  await page.locator('.tracks').press('+');
  await page.locator('.tracks').press('ArrowRight');
  expect((await state()).range).not.toBe(whole.range);
  expect(await page.locator('.legend output').first().innerText()).toMatch(/^\d/);
});

test('runs switch, and the scoreboard sorts', async () => {
  const page = await open(examplePaths());
  await page.getByRole('radio', { name: 'runaway' }).check();
  expect(await page.locator('.facts').innerText()).toMatch(/in an OOM kill.*Frozen\s+[\d.]+ s/is);
  await page.getByRole('radio', { name: 'capped-neighbour' }).check();
  expect(await page.locator('.facts').innerText()).toContain('capped-neighbour');
  expect(await page.locator('.lane .verdict').first().innerText()).toMatch(/false/);
  expect(await page.locator('#scoreboard tbody th').allInnerTexts()).toEqual(
    (await jsonl(['compare', ...examplePaths()])).map(({ detector }) => detector),
  );
  await page.getByRole('button', { name: 'Lead (s)' }).press('Enter');
  const leads = (await page.locator('#scoreboard tbody [data-key=leadSeconds]').allInnerTexts())
    .map(Number)
    .filter((lead) => !Number.isNaN(lead));
  expect(leads).toEqual(leads.toSorted((left, right) => right - left));
});

test.each([[[]], [['-unprivileged']]])("the playground's numbers equal those of compare %j", async (flags) => {
  const args = [...examplePaths(), ...flags];
  const page = await open(args);
  const moves = [
    () => page.locator('#threshold').fill('15'),
    () => page.locator('[name=kind]:not(:checked)').click(),
    () => page.locator('#window').press('ArrowRight'),
    () => drag(page, page.locator('.draggable').first(), [0.5, 0.9], [0.5, 0.7]),
    () => page.locator('#threshold-us').fill('123456'),
  ];
  const triggers = [await expectPlaygroundToEqualCompare(page, args)];
  for (const move of moves) {
    await move();
    triggers.push(await expectPlaygroundToEqualCompare(page, args));
  }
  expect(new Set(triggers).size).toBe(6);
});

test('markup in a file name, a rule or a header shows as text', async () => {
  const markup = '</script><img src=x onerror=alert(1)><!--';
  const path = recording({ seconds: 5, header: { machine: { kernel: markup } } }, `${markup}.jsonl`);
  const page = await open([path, '-rule', `${markup}: mem_pcnt > 1`]);
  for (const place of ['.choices.run', '.facts', '.lanes', '#scoreboard'])
    expect(await page.locator(place).innerText()).toContain(markup);
  expect(await page.locator('img').count()).toBe(0);
});

test('ten hours make a small page that keeps a one-sample spike, and scores as compare does', async () => {
  const path = writeLongRecording(join(scratch(), 'long.jsonl'), 10);
  const text = readFileSync(path, 'utf8');
  const delayField = JSON.parse(text.split('\n', 2)[1]).names.indexOf('canary.delayMs');
  writeFileSync(path, text.replace(new RegExp(`("t":20000100,"v":.(?:[^,]*,){${delayField}})[\\d.]+`), '$1987654'));
  const page = await open([path]);
  const { points, spikeMs } = await page.evaluate(() => {
    const [{ timeSeconds, charts }] = JSON.parse(document.getElementById('report-data').textContent).runs;
    return { points: timeSeconds.length, spikeMs: Math.max(...charts.at(-1).lines[0].values) };
  });
  expect(spikeMs).toBe(987654);
  expect(await page.locator('.legend').first().innerText()).toContain('room estimate');
  expect(points).toBeLessThan(25_000);
  expect(statSync(page.path).size).toBeLessThan(10e6);
  await page.getByRole('button', { name: 'Next incident' }).click();
  await page.locator('#threshold').fill('100');
  await expectPlaygroundToEqualCompare(page, [path]);
});

test('a passive run with no incident gives a sensible page', async () => {
  const path = join(scratch(), 'passive.jsonl');
  await jsonl(['-duration', '1', '-record', path]);
  const page = await open([path]);
  expect(await page.locator('#answer').innerText()).toMatch(/No incident in.*only a floor.*nothing to warn of/s);
  expect(await page.locator('.legend').allInnerTexts()).not.toContainEqual(expect.stringMatching(/allocated|Canary/));
});

test("a log in the Go tool's layout gives a sensible page", async () => {
  const page = await open([fileOf(goLogText(), 'go.log'), '-incidentAt', '21']);
  expect(await page.locator('#summary').innerText()).toContain('Marked incident at 21.0 s');
  expect(await page.locator('.legend h3').allInnerTexts()).toEqual(['Memory', 'Stall', 'Major faults']);
  expect(await page.locator('#playground').innerText()).toContain('-record FILE');
});

test('a recording with no sample gives a page too', async () => {
  expect(await (await open([fileOf(recordingText().split('\n')[0])])).locator('#summary').innerText()).toContain(
    'No incident',
  );
});

test('on a phone in the dark, nothing is wider than the screen', async () => {
  const page = await open(examplePaths(), { viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
  expect(
    await page.evaluate(() => [document.documentElement.scrollWidth, document.documentElement.dataset.theme]),
  ).toEqual([360, 'dark']);
  await page.getByRole('button', { name: 'Light' }).click();
  expect(await page.evaluate(() => document.documentElement.dataset.theme)).toBe('light');
});

test("the daemons' answers are the terminal's, and dragging a threshold scores it as compare does", async () => {
  const runs = examplePaths('examples/desktop');
  const configRoot = scratch();
  const page = await open([...runs, '-configRoot', configRoot]);
  const figures = () => page.locator('.kill-figures dd').allInnerTexts();
  const cellsOf = ({ wrongKills, frozenSeconds, stopped, incidents }) => [
    `${wrongKills}`,
    frozenSeconds.toFixed(1),
    `${stopped} of ${incidents}`,
  ];
  for (const name of ['prometheus', 'systemd-oomd', 'nohang', 'earlyoom']) {
    const [{ answer, scores, caveats }] = await jsonl(['tune', '-for', name, ...runs, '-configRoot', configRoot]);
    await page.locator('#daemons .choices').getByText(name, { exact: true }).click();
    expect(await page.locator('#daemons h3').innerText()).toBe(`${answer.headline}.`);
    expect(await page.locator('#daemons .evidence dd').allInnerTexts()).toEqual(answer.details.map(([, text]) => text));
    for (const caveat of caveats) expect(await page.locator('main').textContent()).toContain(caveat);
    if (name === 'prometheus') continue;
    expect(await figures()).toEqual(cellsOf(scores.find(({ role }) => role === 'best fit')));
    await page.getByRole('button', { name: 'Present' }).click();
    expect(await figures()).toEqual(cellsOf(scores.find(({ role }) => role === 'present')));
  }

  await page.locator('#knob-memoryPercent').fill('12');
  await drag(page, page.locator('#daemons .gauges').first(), [0.5, 0.91], [0.5, 0.1]);
  expect(await page.locator('#daemons .slider label span').allInnerTexts()).toEqual(['18 %', '90 %']);
  const dragged = scratch({ 'etc/default/earlyoom': 'EARLYOOM_ARGS="-m 18 -s 90"' });
  const standing = standingOf(
    await jsonl(['compare', ...runs, '-installed', '-configRoot', dragged]),
    'installed-earlyoom',
  );
  expect(standing.wrongKills).toBeGreaterThan(0);
  expect((await figures()).slice(0, 2)).toEqual([
    `${standing.wrongKills}`,
    standing.frozenBeforeKillSeconds.toFixed(1),
  ]);
});

test("a watch's incident is told with its names as text, and leads to its chart", async () => {
  const name = '<img src=x onerror=alert(1)>';
  const { directory } = await recordWatch({ seconds: 700, at: runawayAt(400, name) });
  const page = await open([directory]);
  expect(await page.locator('#incidents').innerText()).toContain(`"${name}" (pid 28) of 700 MiB, by the kernel`);
  await page.getByRole('button', { name: 'Show in the charts' }).click();
  expect(await page.locator('#range').innerText()).toBe('355.0 s to 475.0 s');
});
