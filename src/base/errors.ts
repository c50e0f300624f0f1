/** What went wrong, for programs to branch on. The codes are stable; the messages are for people. */
export type HpkeErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_KEY'
  | 'UNSUPPORTED'
  | 'OPEN_FAILED'
  | 'MESSAGE_LIMIT'
  | 'CONTEXT_BUSY'
  | 'CONTEXT_FAILED'
  | 'EXTERNAL_KEY_FAILED';

/** The error of every cryptographic call. Its message never holds a secret. */
export class HpkeError extends Error {
  /** Tells the error where `instanceof` cannot, as between two copies of hpkit. */
  override readonly name = 'HpkeError';
  /** The kind of failure. */
  readonly code: HpkeErrorCode;

  constructor(code: HpkeErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export const invalidArgument = (message: string): HpkeError => new HpkeError('INVALID_ARGUMENT', message);
export const invalidKey = (message: string): HpkeError => new HpkeError('INVALID_KEY', message);
export const unsupported = (message: string): HpkeError => new HpkeError('UNSUPPORTED', message);

/** The one answer to a bad message: telling its faults apart would give an attacker an oracle. */
export const openFailed = (): HpkeError => new HpkeError('OPEN_FAILED', 'the message could not be opened');

const missingBackends = /* @__PURE__ */ new WeakSet<object>();

/** A back end that is required and cannot be had. No input is at fault, so it must never pass for a refusal of one. */
export function missingBackend(message: string): HpkeError {
  const error = unsupported(message);
  missingBackends.add(error);
  return error;
}

export const isMissingBackend = (error: unknown): boolean => missingBackends.has(error as object);

/** Libraries throw when they refuse an input. Their wording goes no further than here. */
export function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (isMissingBackend(error)) throw error;
    return undefined;
  }
}

/** Whether hpkit has refused an input, for those who catch the error to go on without it. */
export const isRefusal = (error: unknown): error is HpkeError => error instanceof HpkeError && !isMissingBackend(error);
