import { Unavailable } from '../../core/errors.js';
import { parseTriggerArgument } from '../../core/trigger.js';
import { requireLinux } from '../proc/system.js';
import { EventPoller, type Listener } from './event-poller.js';
import { armExactly, armsPrivileged, withoutFalseFirstEvent } from './psi-trigger.js';

export interface TriggerSubscriptionOptions {
  /** A cgroup's memory.pressure. The default is the whole machine's. */
  readonly path?: string;
  readonly signal?: AbortSignal;
  /** Called once if the kernel drops the trigger, as when its cgroup is removed. */
  readonly onError?: (error: Error) => void;
}

export interface TriggerSubscription {
  /** Disarms the trigger. Until then the subscription keeps the process alive. */
  close(): Promise<void>;
}

/** Calls `onEvent` for each event of a kernel trigger such as "some 150000 2000000". The time is CLOCK_MONOTONIC's. */
export async function subscribePsiTrigger(
  trigger: string,
  onEvent: (event: { readonly monotonicMs: number }) => void,
  { path = '/proc/pressure/memory', signal, onError }: TriggerSubscriptionOptions = {},
): Promise<TriggerSubscription> {
  requireLinux('A PSI trigger');
  signal?.throwIfAborted();
  const parsed = parseTriggerArgument(trigger);
  const poller = new EventPoller();
  const close = (): Promise<void> => {
    signal?.removeEventListener('abort', close);
    return poller.stop();
  };
  const onDead = (): void => {
    void close();
    onError?.(new Unavailable(`the kernel dropped the trigger on ${path}`, 'Check that its cgroup still exists.'));
  };
  const isPrivileged = armsPrivileged(path);
  const fd = armExactly(path, parsed, 'trigger');
  const listener: Listener = { fd, kind: 'trigger', onEvent: (_, monotonicMs) => onEvent({ monotonicMs }), onDead };
  poller.add(isPrivileged ? listener : withoutFalseFirstEvent(path, parsed, listener));
  await poller.start('worker');
  if (signal?.aborted) await close();
  else signal?.addEventListener('abort', close);
  return { close };
}
