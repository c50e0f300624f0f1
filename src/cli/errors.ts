// How a command fails: one line that says what went wrong, perhaps one that says what to try, and an exit status.

import { tell } from './terminal.js';

const { debuglog, getSystemErrorMap } = process.getBuiltinModule('node:util');

export interface Advice {
  /** What to try. */
  hint?: string | undefined;
  cause?: unknown;
}

/** A failure, with exit status 1. */
export class CliError extends Error {
  readonly hint: string | undefined;
  readonly status: number = 1;

  constructor(message: string, { hint, cause }: Advice = {}) {
    super(message, { cause });
    this.hint = hint;
  }
}

/** Arguments that could never work, with exit status 2. */
export class UsageError extends CliError {
  override readonly status = 2;
}

/** The `code` of one of Node's errors or of ours. */
export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/** An error's message; for a failed system call, only the reason: 'no such file or directory'. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno } = error as NodeJS.ErrnoException;
  return (errno && getSystemErrorMap().get(errno)?.[1]) || error.message || String(codeOf(error) ?? error.name);
}

/** Ends the command over a failed write: quietly if the reader has merely had enough, as `head` does. */
export function failToWrite(name: string, error: unknown): never {
  if (codeOf(error) === 'EPIPE') process.exit();
  throw error instanceof CliError ? error : new CliError(`cannot write ${name}: ${reasonOf(error)}`, { cause: error });
}

/** Prints any error and returns its exit status. The stack is printed only under NODE_DEBUG=hpkit. */
export function report(error: unknown): number {
  tell('error', (error instanceof Error && error.message) || reasonOf(error));
  if (error instanceof CliError && error.hint) tell('hint', error.hint);
  debuglog('hpkit')('%O', error);
  return error instanceof CliError ? error.status : 1;
}
