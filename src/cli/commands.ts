import type { Command } from './command.js';

/** Each is loaded only when it is used: every page that the monitor holds is taken from the experiment. */
export const COMMANDS: Readonly<Record<string, { summary: string; load(): Promise<{ command: Command }> }>> = {
  doctor: { summary: 'Check what works on this machine', load: () => import('./doctor.js') },
};
