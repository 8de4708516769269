import { errorText, Unavailable } from '../core/errors.js';

export type Finding = {
  readonly check: string;
  readonly status: 'ok' | 'limited' | 'unavailable' | 'info' | 'warning';
  readonly detail: string;
  readonly remedy: string | null;
};

export function failed(check: string, error: unknown): Finding {
  const { reason, remedy } = error instanceof Unavailable ? error : { reason: errorText(error), remedy: null };
  return { check, status: 'unavailable', detail: reason, remedy };
}

export function tried(check: string, describe: () => string): Finding {
  try {
    return { check, status: 'ok', detail: describe(), remedy: null };
  } catch (error) {
    return failed(check, error);
  }
}
