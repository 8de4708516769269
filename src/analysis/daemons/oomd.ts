import { type Daemon, polledRule, sustainedPressure } from './daemon.js';

export const oomd: Daemon = {
  name: 'oomd',
  presets: [
    sustainedPressure('oomd-user-slice', 60, 30, 10, 'user.slice'),
    sustainedPressure('oomd-system-slice', 80, 60, 10, 'system.slice'),
    polledRule('oomd-swap', 'SwapFree < 0.1 * SwapTotal', 1),
  ],
};
