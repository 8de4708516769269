import type { Trace } from '../../core/trace.js';
import type { Truth } from '../incidents/truth.js';
import type { KillScore } from '../scoring/kill-score.js';
import type { Outcome } from '../scoring/level-scorer.js';

export interface Detection extends Outcome {
  /** For a daemon whose alarm is a kill. */
  readonly kills?: KillScore;
  /** Why it fired, or how near it came. */
  explain(): string[];
}

export interface Detector {
  readonly name: string;
  /** The rule, trigger or signal, with its threshold. */
  readonly definition: string;
  /** The same for a newcomer, where the definition will not do. */
  readonly words?: string;
  /** Its alarms were seen during the run, come from the model of the kernel, or are computed from the samples. */
  readonly source: 'recorded' | 'modelled' | 'computed';
  /** How it differs from the real thing. */
  readonly approximation?: string;
  /** It is not scored on a run that lacks one of these series. */
  readonly inputs: readonly string[];
  /** What else it needs that this run lacks. */
  lacks?(trace: Trace): string | undefined;
  detect(trace: Trace, truth: Truth): Detection;
}
