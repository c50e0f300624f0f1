// How a command fails: one line that says what went wrong, perhaps one that says what to try, and an exit status.

import { isMissingBackend } from '../base/errors.js';
import { codeOf, HintedError, hintOf, reasonOf } from '../base/node/errors.js';
import { tell } from './terminal.js';

const { debuglog } = process.getBuiltinModule('node:util');

/** Arguments that could never work, with exit status 2. */
export class UsageError extends HintedError {}

/** Ends the command over a failed write. A closed pipe, as after `| head`, is no error. */
export function failToWrite(name: string, error: unknown): never {
  if (codeOf(error) === 'EPIPE') process.exit();
  throw error instanceof HintedError
    ? error
    : new HintedError(`cannot write ${name}: ${reasonOf(error)}`, { cause: error });
}

/** The file that was being read or written is not at fault, so the words and hints around this cause would mislead. */
function missingBackendIn(error: unknown, depth = 8): unknown {
  if (isMissingBackend(error)) return error;
  return error instanceof Error && depth > 0 ? missingBackendIn(error.cause, depth - 1) : undefined;
}

/** Prints any error and returns its exit status. The stack is printed only under NODE_DEBUG=hpkit. */
export function report(thrown: unknown): number {
  const error = missingBackendIn(thrown) ?? thrown;
  tell('error', (error instanceof Error && error.message) || reasonOf(error));
  const hint = hintOf(error);
  if (hint) tell('hint', hint);
  debuglog('hpkit')('%O', error);
  return error instanceof UsageError ? 2 : 1;
}
