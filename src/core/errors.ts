/** A failure whose message is written for the user: one line, with the cause and the remedy. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitStatus: number = 1,
  ) {
    super(message);
  }
}

/** A wrong option or input. Raised before anything is allocated or overwritten. */
export class UsageError extends Failure {
  constructor(message: string) {
    super(message, 2);
  }
}

/** Something that this machine does not offer. */
export class Unavailable extends Failure {
  constructor(
    readonly reason: string,
    readonly remedy: string,
  ) {
    super(`${reason}. ${remedy}`);
  }
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** The first line of an error's message. */
export function errorText(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).split('\n', 1)[0] ?? '';
}

/** A system error in words, without the code and call that Node puts around them. */
export function causeText(error: unknown): string {
  const text = errorText(error);
  return /^E[A-Z]+: ([^,]+)/.exec(text)?.[1] ?? text;
}

/** For optional facts and best-effort steps, where a failure only means "no result". */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
