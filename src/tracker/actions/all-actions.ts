import type { Action } from './action.js';
import { failAction } from './fail.js';
import { killAction } from './kill.js';
import { runAction } from './run-command.js';

/** Where one sample raises several, they act in this order: a kill is the most urgent. */
export const ACTIONS: readonly Action[] = [killAction, runAction, failAction];
