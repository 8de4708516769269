import { BUILT_IN_OBSERVERS } from '../observers/all-observers.js';
import type { Observer } from '../observers/framework/observer.js';

/** The built-in observers as the library shows them. `run({ observers })` picks among them by name. */
export const observers: readonly Pick<Observer, 'name' | 'help' | 'options' | 'columns'>[] = BUILT_IN_OBSERVERS;
