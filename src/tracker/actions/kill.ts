import type { Action } from './action.js';

/** A run kills its load, and a watch has to find the culprit. */
export const killAction: Action = { name: 'kill', prepare: (context) => context.kill };
