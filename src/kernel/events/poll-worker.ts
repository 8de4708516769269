// A thread that polls for as long as it lives, so events are counted and timed whatever the main thread does.
import { parentPort, workerData } from 'node:worker_threads';
import { callLibc } from '../calls/libc.js';
import { ignoreInterrupt, PollSet, type Watch } from './poll-set.js';

const { watches, stopFd } = workerData as { watches: Watch[]; stopFd: number };
const set = new PollSet(watches, stopFd);
// Loading ffi-rs changes tables that the main thread uses too, so it is done while that one still waits for us.
callLibc('poll', set.pollfds, 0, 0);
parentPort?.postMessage([]);
while (!set.isStopped) {
  try {
    callLibc('poll', set.pollfds, set.count, set.prepare());
    const events = set.collect();
    if (events.length > 0) parentPort?.postMessage(events);
  } catch (error) {
    ignoreInterrupt(error);
  }
}
