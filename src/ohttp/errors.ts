/** What went wrong, for programs to branch on. The codes are stable; the messages are for people. */
export type OhttpErrorCode =
  /** A message does not parse or decrypt, or it was cut short. */
  | 'INVALID_MESSAGE'
  /** A message, a field section or a chunk is past its limit. */
  | 'TOO_LARGE'
  /** The gateway does not hold the key that the request was sealed to, or a status came that may mean so. */
  | 'UNKNOWN_KEY'
  /** The bytes are not `application/ohttp-keys`. */
  | 'INVALID_CONFIGS'
  /** Every key configuration has algorithms that cannot be used. */
  | 'NO_USABLE_CONFIG'
  | 'TIMEOUT'
  /** The client was closed. */
  | 'ABORTED'
  /** No connection could be made, or it broke before the response began. */
  | 'UNREACHABLE'
  /** A server's certificate was not accepted. */
  | 'CERTIFICATE'
  /** A server answered, without encryption, with the HTTP status in `status`. */
  | 'HTTP_STATUS'
  /** A successful HTTP response holds no whole answer to the request. */
  | 'BAD_RESPONSE'
  /** A redirect cannot be followed, or the caller forbade it. */
  | 'REDIRECT';

/** A server that a client depends on. When an origin fails, the gateway says so in a response with status 502 or 504. */
export type OhttpHop = 'relay' | 'gateway';

/**
 * The error of Oblivious HTTP. It is a `TypeError`, as the failures of `fetch` are. Its message never holds any part of
 * a request. A wrong argument is an `HpkeError` instead.
 */
export class OhttpError extends TypeError {
  /** Tells it from other errors where `instanceof` cannot, as across realms. */
  override readonly name = 'OhttpError';
  /** The kind of failure. */
  readonly code: OhttpErrorCode;
  /** The server that failed, as far as the client can tell. Absent when none was involved. */
  readonly hop: OhttpHop | undefined;
  /** The HTTP status, when one was the sign of the failure. */
  readonly status: number | undefined;
  /** The milliseconds that the `Retry-After` of `response` asks you to wait. It is not authenticated, so cap it. */
  readonly retryAfter: number | undefined;
  /** The response that had the error status, with at most 64 KiB of its body. It is not authenticated. */
  declare readonly response: Response | undefined;

  constructor(
    code: OhttpErrorCode,
    message: string,
    details: { hop?: OhttpHop; status?: number; retryAfter?: number; response?: Response; cause?: unknown } = {},
  ) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.hop = details.hop;
    this.status = details.status;
    this.retryAfter = details.retryAfter;
    // It is not enumerable, so that a logged error does not show a server's headers.
    Object.defineProperty(this, 'response', { value: details.response, writable: true, configurable: true });
  }
}

export const invalidMessage = (reason: string): OhttpError =>
  new OhttpError('INVALID_MESSAGE', `the message ${reason}`);

export const tooLarge = (what: string, limit: number, unit = 'bytes'): OhttpError =>
  new OhttpError('TOO_LARGE', `${what} has more than ${limit} ${unit}`);

export const hasCode = (error: unknown, code: OhttpErrorCode): error is OhttpError =>
  error instanceof OhttpError && error.code === code;
