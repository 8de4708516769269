import { type Daemon, polledRule, sustainedPressure } from './daemon.js';

export const systemdOomd: Daemon = {
  name: 'systemd-oomd',
  presets: [
    sustainedPressure('systemd-oomd-pressure', 60, 30, 30, 'a managed unit'),
    sustainedPressure('systemd-oomd-ubuntu', 50, 20, 30, 'a user session'),
    sustainedPressure('systemd-oomd-fedora', 80, 20, 30, 'a managed unit'),
    polledRule('systemd-oomd-swap', 'MemAvailable < 0.1 * MemTotal and SwapFree < 0.1 * SwapTotal', 0.15),
  ],
};
