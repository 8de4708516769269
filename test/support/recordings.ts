import { join } from 'node:path';
import { scratch } from './trees.js';

export const HEADER = {
  type: 'header',
  format: 'memory-pressure-recording',
  version: 1,
  machine: { kernel: '6.12.0', swapKb: 1024 },
  jiffyMs: 4,
};

/**
 * A made-up recording, by default at 100 ms. `stall(seconds)` is the share of time stalled ("full" is half of it),
 * `readings(seconds)` adds other readings, and `events(seconds)` names the kernel's events.
 */
export function recordingText({
  seconds = 100,
  killAt = Infinity,
  stall = (_) => 0,
  readings = (_) => ({}),
  events = (_) => [],
  header = {},
  end = {},
  intervalMs = 100,
} = {}) {
  const lines = [{ ...HEADER, ...header }];
  let totalUs = 0;
  for (let t = 0; t <= seconds * 1000; t += intervalMs) {
    if (t > 0) totalUs += Math.round(stall((t - intervalMs / 2) / 1000) * intervalMs * 1000);
    const sample = {
      ...{ 'psi.some.total': totalUs, 'psi.full.total': Math.round(totalUs / 2), oom_kill: Number(t >= killAt * 1000) },
      ...{ MemTotal: 1024000, MemAvailable: 512000, SwapTotal: 0, SwapFree: 0, ...readings(t / 1000) },
    };
    if (t === 0) lines.push({ type: 'fields', names: Object.keys(sample) });
    for (const name of events(t / 1000)) lines.push({ type: 'event', t, name, count: 1 });
    lines.push({ type: 'sample', t, v: Object.values(sample) });
  }
  lines.push({ type: 'end', t: seconds * 1000, reason: 'duration', ...end });
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
}

export const fileOf = (content, name = 'run.jsonl') => join(scratch({ [name]: content }), name);
export const recording = (shape, name = 'run.jsonl') => fileOf(recordingText(shape), name);
export const between = (from, to, value) => (seconds) => (seconds >= from && seconds < to ? value : 0);

/** A log in the Go tool's layout: memory runs out over 20 s, and both triggers fire from 15 s. */
export function goLogText() {
  const names = [
    'alloctd',
    'mem_avail',
    'mem_pcnt',
    'mem_total',
    'psi_full',
    'psi_some',
    'psi_trig',
    'swp_flts_sec',
    'time',
  ];
  const rows = Array.from({ length: 20 }, (_, time) => {
    const availableMib = 2000.5 - time * 104;
    const fractions = [availableMib, 100 - availableMib / 20.48, 2048, time > 14 ? 25.5 : 0, time > 12 ? 30.25 : 0].map(
      (value) => value.toFixed(2),
    );
    return [time * 104, ...fractions, time > 14 ? 3 : 0, time === 0 ? 'NaN' : '1.50', time];
  });
  return [names, ...rows]
    .map((cells) => `${cells.map((cell, index) => `${String(cell).padStart(names[index].length)}, `).join('')}\n`)
    .join('');
}

export const scoreboardRowOf = (scoreboard, name) => scoreboard.find(({ detector }) => detector === name);

/** Takes out the samples after `from` and before `to`, in seconds. Without `to`, the end record goes too. */
export function withoutSamples(text, from, to = Infinity) {
  return text.replace(/.*"type":"(sample|end)","t":(\d+).*\n/g, (line, type, t) => {
    const isGone = type === 'end' ? to === Infinity : t > from * 1000 && t < to * 1000;
    return isGone ? '' : line;
  });
}

/** Readings with a quick canary and this percentage of memory in use, which may be a function of the seconds. */
export const using =
  (percent, more = (_) => ({})) =>
  (seconds) => ({
    'canary.delayMs': 1,
    MemAvailable: 10240 * (100 - (typeof percent === 'function' ? percent(seconds) : percent)),
    ...more(seconds),
  });

/** The readings of a canary that waits over these pairs of seconds. */
export const waiting = (spans) => (seconds) => {
  const waitsMs = spans.map(([from, to]) => Math.round(1000 * Math.max(0, Math.min(seconds, to) - from)));
  const now = spans.findIndex(([from, to]) => seconds > from && seconds < to + 0.09);
  return {
    'canary.delayMs': waitsMs[now] ?? 1,
    'canary.waitedMs': waitsMs.reduce((sum, ms) => sum + (ms >= 200 ? ms : 0), 0),
  };
};
