import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../scripts/browser.js';
import { cli } from '../support/cli.js';

export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

const folder = mkdtempSync(join(tmpdir(), 'memory-pressure-pages-'));
const pages = new Map();
let browser = null;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** Opens a report. The test fails on any console error, dialog or request. */
export async function open(args, contextOptions = {}) {
  const path = pages.get(String(args)) ?? join(folder, `${pages.size}.html`);
  if (!pages.has(String(args))) expect(await cli(['report', ...args, '-out', path])).toMatchObject({ status: 0 });
  pages.set(String(args), path);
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

export async function drag(page, locator, from, to) {
  await locator.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await locator.boundingBox();
  await page.mouse.move(x + from[0] * width, y + from[1] * height);
  await page.mouse.down();
  await page.mouse.move(x + to[0] * width, y + to[1] * height, { steps: 4 });
  await page.mouse.up();
}

/** Each step lists where the fingers are, as shares of the element. */
export async function touch(page, locator, ...steps) {
  await locator.evaluate((element) => element.scrollIntoView({ block: 'center' }));
  const [{ x, y, width, height }, session] = [await locator.boundingBox(), await page.context().newCDPSession(page)];
  for (const [index, fingers] of steps.entries()) {
    const touchPoints = fingers.map(([across, down], id) => ({ id, x: x + across * width, y: y + down * height }));
    await session.send('Input.dispatchTouchEvent', { type: index === 0 ? 'touchStart' : 'touchMove', touchPoints });
  }
  await session.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
}

export async function copiedFrom(page, locator) {
  await locator.getByRole('button', { name: 'Copy' }).click();
  await locator.getByRole('button', { name: 'Copied' }).waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}
