import { type Daemon, memoryAndSwapLow, polledRule } from './daemon.js';

export const earlyoom: Daemon = {
  name: 'earlyoom',
  presets: [
    polledRule('earlyoom-term', memoryAndSwapLow(0.1, 0.1, '(MemAvailable + AnonPages)')),
    polledRule('earlyoom-kill', memoryAndSwapLow(0.05, 0.05, '(MemAvailable + AnonPages)')),
    polledRule('earlyoom-1.7-term', memoryAndSwapLow(0.1, 0.1)),
    polledRule('earlyoom-1.7-kill', memoryAndSwapLow(0.05, 0.05)),
  ],
};
