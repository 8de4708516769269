#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';

/**
 * An idle V8 hands heap pages back and takes fresh ones later, and under pressure each fresh page waits for reclaim.
 * These stop its idle collections, and keep its young generation from growing. They must come before our modules load.
 * --predictable would also stop it from shrinking, but set this late it aborts V8 at the first full collection.
 */
const STEADY_HEAP_FLAGS = ['--no-memory-reducer-for-small-heaps', '--semi-space-growth-factor=1'];
/** V8 complains on stderr about a flag that it does not know, so they are set only where they were tried. */
const LAST_TRIED_NODE_MAJOR = 24;

const isMonitor = /^(-|watch$)/.test(process.argv[2] ?? '-');
if (isMonitor && Number.parseInt(process.versions.node, 10) <= LAST_TRIED_NODE_MAJOR) {
  for (const flag of STEADY_HEAP_FLAGS) setFlagsFromString(flag);
}
await import('./program.js');
