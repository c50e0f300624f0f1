/** What went wrong, for programs to branch on. The codes are stable; the messages are for people. */
export type OdohErrorCode =
  /** A message does not parse or decrypt, or its padding is not zeros. */
  | 'INVALID_MESSAGE'
  /** The target does not hold the key that the query was sealed to, or a 401 came that may mean so. */
  | 'UNKNOWN_KEY'
  /** The bytes are not an `ObliviousDoHConfigs` structure. */
  | 'INVALID_CONFIGS'
  /** Every config has a version, suite or key that cannot be used. */
  | 'NO_USABLE_CONFIG'
  | 'TIMEOUT'
  /** The caller's signal fired, or the client was closed. */
  | 'ABORTED'
  /** No connection could be made, or it broke. */
  | 'UNREACHABLE'
  /** A server's certificate was not accepted. */
  | 'CERTIFICATE'
  /** A server answered with the HTTP status in `status`. */
  | 'HTTP_STATUS'
  /** A successful HTTP response holds no answer to the question. */
  | 'BAD_RESPONSE'
  /** The discovery server named no target with configs. */
  | 'DISCOVERY_FAILED';

/** A server that a client depends on. */
export type OdohHop = 'relay' | 'target' | 'discovery';

/** The error of Oblivious DoH. Its message never holds a query. A wrong argument is an `HpkeError` instead. */
export class OdohError extends Error {
  /** Tells it from other errors where `instanceof` cannot, as across realms. */
  override readonly name = 'OdohError';
  /** The kind of failure. */
  readonly code: OdohErrorCode;
  /** The server that failed, as far as the client can tell. Absent when none was involved. */
  readonly hop: OdohHop | undefined;
  /** The HTTP status, when one was the sign of the failure. */
  readonly status: number | undefined;
  /** The milliseconds that the `Retry-After` of `response` asks you to wait. It is not authenticated, so cap it. */
  readonly retryAfter: number | undefined;
  /** The response that had the error status, with at most 64 KiB of its body. It is not authenticated. */
  declare readonly response: Response | undefined;

  constructor(
    code: OdohErrorCode,
    message: string,
    details: { hop?: OdohHop; status?: number; retryAfter?: number; response?: Response; cause?: unknown } = {},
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
