import { type Daemon, polledRule } from './daemon.js';

export const psiNotify: Daemon = {
  name: 'psi-notify',
  presets: [
    polledRule(
      'psi-notify',
      'psi.some.avg10 > 10',
      5,
      "the run's pressure stands for the user's slice, and its slow clearing is left out",
    ),
  ],
};
