// npm run screenshot: remakes docs/report.png from the examples.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { MAIN } from './bench/harness.js';
import { launchChromium } from './browser.js';
import { examplePaths } from './long-recording.js';

const directory = mkdtempSync(join(tmpdir(), 'memory-pressure-screenshot-'));
const browser = await launchChromium();
try {
  const report = join(directory, 'report.html');
  execFileSync(process.execPath, [MAIN, 'report', ...examplePaths(), '-out', report]);
  const page = await browser.newPage({ viewport: { width: 1280, height: 660 } });
  await page.goto(pathToFileURL(report).href);
  await page.screenshot({ path: fileURLToPath(new URL('../docs/report.png', import.meta.url)) });
} finally {
  await browser.close();
  rmSync(directory, { recursive: true });
}
