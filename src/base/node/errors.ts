// Errors as operators see them.

const { getSystemErrorMap, types } = process.getBuiltinModule('node:util');

export interface Advice {
  /** What to try. */
  hint?: string | undefined;
  cause?: unknown;
}

/** An error that can say what to try next. */
export class HintedError extends Error {
  readonly hint: string | undefined;

  constructor(message: string, { hint, cause }: Advice = {}) {
    super(message, { cause });
    this.hint = hint;
  }
}

export const hintOf = (error: unknown): string | undefined => (error instanceof HintedError ? error.hint : undefined);

/** The `code` of one of Node's errors or of ours. */
export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

export const isOutOfDescriptors = (error: unknown): error is Error => /^E[MN]FILE$/.test(String(codeOf(error)));

/** An error's message; for a failed system call, only the reason: 'no such file or directory'. */
export function reasonOf(error: unknown): string {
  // Under Jest, Node's own errors come from another realm.
  if (!(error instanceof Error || types.isNativeError(error))) return String(error);
  const { errno } = error as NodeJS.ErrnoException;
  return (errno && getSystemErrorMap().get(errno)?.[1]) || error.message || String(codeOf(error) ?? error.name);
}
