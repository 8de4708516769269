// The page's script. esbuild bundles it with uPlot and the analysis code.
/*! Includes uPlot, copyright Leon Sorokin, under the MIT licence: https://github.com/leeoniya/uPlot */
import type { ReportData, RunData } from '../report-data.js';
import { createDaemons } from './daemons.js';
import { button, html, radioGroup, section } from './dom.js';
import { createOpening } from './opening.js';
import { createPlayground } from './playground.js';
import { createScoreboard } from './scoreboard.js';
import { createStories } from './stories.js';
import { createTimeline } from './timeline.js';

const data = JSON.parse(document.getElementById('report-data')?.textContent ?? '') as ReportData;
const holder = html('div');
let timeline: ReturnType<typeof createTimeline> | undefined;

function showRun(index: number): void {
  timeline?.dispose();
  timeline = createTimeline(data.runs[index] as RunData, data.missWeight);
  holder.replaceChildren(timeline.element);
}

function showMoment(run: number, atMs: number): void {
  document.querySelectorAll<HTMLInputElement>('input[name=run]')[run]?.click();
  timeline?.showAround(atMs);
  holder.scrollIntoView();
}

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const themeButton = button('', () => setTheme(document.documentElement.dataset.theme !== 'dark'));

function setTheme(isDark: boolean): void {
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  themeButton.textContent = isDark ? 'Light' : 'Dark';
  timeline?.redraw();
}

prefersDark.addEventListener('change', () => setTheme(prefersDark.matches));
setTheme(prefersDark.matches);

const runChoices = data.runs.map(({ name, outcome }, index) => ({
  value: String(index),
  label: html('span', {}, html('strong', {}, name), html('small', {}, outcome)),
}));
const links = Object.entries({
  ...(data.stories.length > 0 && { incidents: 'Incidents' }),
  runs: 'Charts',
  playground: 'Playground',
  daemons: 'Daemons',
  scoreboard: 'Scoreboard',
}).map(([id, label]) => html('a', { href: `#${id}` }, label));
document.body.append(
  html(
    'header',
    {},
    html('strong', {}, 'memory-pressure'),
    html('nav', { 'aria-label': 'Sections' }, ...links),
    themeButton,
  ),
  html(
    'main',
    {},
    createOpening(data),
    createStories(data, showMoment),
    section(
      'runs',
      data.runs.length > 1 ? 'The runs' : 'The run',
      radioGroup('run', 'Run to show', runChoices, (index) => showRun(Number(index))),
      holder,
    ),
    createPlayground(data),
    createDaemons(data),
    createScoreboard(data),
  ),
);
showRun(0);
