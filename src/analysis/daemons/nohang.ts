import type { Detector } from '../detectors/detector.js';
import { type Daemon, memoryAndSwapLow, polledRule } from './daemon.js';

function level(
  name: string,
  memoryShare: number,
  swapShare: number,
  fullPercent: number,
  holdSeconds: number,
): Detector {
  const hold = holdSeconds > 0 ? ` for ${holdSeconds}s` : '';
  const pressureRule = `SwapTotal > 0 and machine.full.avg10 >= ${fullPercent} and MemAvailable <= ${memoryShare} * MemTotal${hold}`;
  return polledRule(
    name,
    `(${memoryAndSwapLow(memoryShare, swapShare)}) or (${pressureRule})`,
    0,
    'the desktop configuration, without its pauses of up to 3 s',
  );
}

export const nohang: Daemon = {
  name: 'nohang',
  presets: [
    level('nohang-warn', 0.2, 0.25, 10, 0),
    level('nohang-term', 0.05, 0.1, 40, 30),
    level('nohang-kill', 0.02, 0.04, 90, 30),
  ],
};
