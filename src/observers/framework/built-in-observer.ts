import type { Option, Settings } from '../../core/options.js';
import type { Column } from '../../core/sample.js';
import type { TellOnce } from '../../core/telling.js';
import type { EventPoller } from '../../kernel/events/event-poller.js';
import type { TickGuard } from '../../kernel/events/psi-tick-guard.js';
import type { Observer, Source, SourceContext } from './observer.js';

/** What our own sources get beyond a plugin's. It is not part of the public API. */
export interface KernelContext extends SourceContext {
  readonly note: TellOnce;
  readonly poller: EventPoller;
  readonly tickGuard: TickGuard;
  /** The cgroup that holds the load and the canary, where the run made one. */
  readonly containerPath?: string;
  /** Undefined until the load has been started. */
  loadPid(): number | undefined;
  /** Keeps a trigger as it was armed, for a recording's header. */
  reportArmed(name: string, trigger: string): void;
}

export interface KernelSource extends Source<KernelContext> {
  /** Its absence is then no news, unless -observers names it. */
  readonly isOftenAbsent?: boolean;
  /** It is opened again when a watched cgroup comes back. Only such sources may use the poller in a run. */
  readonly readsCgroup?: boolean;
}

export interface BuiltInObserver<Options extends Option = Option> extends Observer<KernelContext> {
  readonly options?: readonly Options[];
  /** Columns whose names depend on options. */
  moreColumns?(settings: Settings): Column[];
  /** Present when the observer is off until an option asks for it. */
  isAskedFor?(settings: Settings): boolean;
}

/** Keeps the types of an observer's options, from which the library's `RunOptions` follows. */
export function defineObserver<const Options extends readonly Option[] = []>(
  observer: BuiltInObserver & { readonly options?: Options },
): BuiltInObserver<Options[number]> {
  return observer;
}
