import { defineObserver } from '../framework/built-in-observer.js';
import { bytesToMib } from '../meters/cells.js';

/** The reading comes from the allocator's handle, and is absent in a passive run. */
export const allocatedObserver = defineObserver({
  name: 'allocated',
  help: "The allocator's progress",
  columns: [{ name: 'alloctd', unit: 'MiB', help: 'Allocated and touched', whole: true }],
  isAskedFor: () => true,
  createMeter: () => ({ row: ({ readings }) => ({ alloctd: bytesToMib(readings['load.allocatedBytes']) }) }),
});
