// The one way in which a client or relay makes an HTTP request.

import type { Account } from './memory.js';
import type { StreamFailure } from './streams.js';

/** One HTTPS request, with the bounds on its response. */
export interface TransportRequest {
  /** Always `https`. It may be shared between requests, so leave it unchanged. */
  readonly url: URL;
  /** GET for a server's keys, and POST for a sealed message. */
  readonly method: 'GET' | 'POST';
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  /** The sealed message. A GET has none. */
  readonly body?: Uint8Array | undefined;
  /** The most bytes in the response's body. */
  readonly maxLength: number;
  /** The milliseconds for the whole request, from connecting to the last byte. */
  readonly timeout: number;
  /** @internal The milliseconds after which it fails with `connection_timeout`, if the server has no connection then. */
  readonly connectTimeout?: number | undefined;
  /** @internal The memory of the request that a relay is passing on. */
  readonly memory?: Account | undefined;
  /** Ends the request with `aborted`. */
  readonly signal?: AbortSignal | undefined;
  /** Connect to a public address or not at all. Asked only of a transport that has `guardsAddresses`. */
  readonly publicOnly?: boolean | undefined;
  /**
   * The server must not get this request twice, so send it again only if the server provably did not process it.
   * Without this, a request may be sent again when its connection fails.
   */
  readonly atMostOnce?: boolean | undefined;
}

/** A request whose response is read as it comes. It is always sent at most once. */
export interface StreamingRequest extends Omit<TransportRequest, 'body' | 'timeout'> {
  /** A stream is read only as fast as the server takes it. If it fails, the request is reset and is `aborted`. */
  readonly body?: Uint8Array | ReadableStream<Uint8Array> | undefined;
  /** The most milliseconds of waiting with no progress in either direction. The total time has no limit. */
  readonly timeout: number;
}

/** A response without its body. */
export interface ResponseHead {
  /** The final status, be it a redirect or an error. */
  readonly status: number;
  /** A header's value, by its lower-case name. Repeated headers are joined with commas. */
  header(name: string): string | undefined;
  /** The lower-case names of all its headers. Without it, an error's `response` has only the few that explain it. */
  headerNames?(): string[];
}

/** A whole response, of any status. */
export interface TransportResponse extends ResponseHead {
  /** All of it, and no more than `maxLength` bytes. */
  readonly body: Uint8Array;
}

/** A response whose body is still on its way. */
export interface StreamingResponse extends ResponseHead {
  /** Read it to its end or cancel it. If it is cut short, too long or too slow, it fails with a `TransportError`. */
  readonly body: ReadableStream<Uint8Array>;
}

/**
 * How a client or a relay sends its HTTPS requests. The default uses the runtime's `fetch`, and `HttpsClient` is the
 * one for Node. Write your own to go through another HTTP stack, or wrap one, as for adding a header that your relay
 * demands. A client also fetches keys with it, so look at the URL before you add anything.
 *
 * Privacy depends on it. A transport must verify certificates, follow no redirect, keep neither cookies nor a cache,
 * and add nothing that identifies the client.
 */
export interface Transport {
  /** Gives the whole response, whatever its status. Rejects with a `TransportError` if none comes. */
  send(request: TransportRequest): Promise<TransportResponse>;
  /** Gives the response as soon as its headers have come. Only chunked Oblivious HTTP needs it. */
  stream?(request: StreamingRequest): Promise<StreamingResponse>;
  /** Whether it obeys `publicOnly`, which a relay needs in order to serve `"*"`. */
  readonly guardsAddresses?: boolean;
  /** Ends its connections. That is for its owner to do: no client or relay calls it. */
  close?(): void;
}

/** `aborted`, or one of the proxy error types of RFC 9209 §2.3. */
export type TransportErrorCode =
  | 'aborted'
  | 'dns_error'
  | 'destination_ip_prohibited'
  | 'destination_ip_unroutable'
  | 'destination_unavailable'
  | 'connection_refused'
  | 'connection_terminated'
  | 'connection_timeout'
  | 'connection_limit_reached'
  | 'tls_certificate_error'
  | 'tls_protocol_error'
  | 'http_response_timeout'
  | 'http_response_body_size'
  | 'http_protocol_error'
  | 'proxy_internal_error';

const FAILURES: Readonly<Record<TransportErrorCode, string>> = {
  aborted: 'the request was aborted',
  dns_error: 'its name could not be resolved',
  destination_ip_prohibited: 'its address is not a public one',
  destination_ip_unroutable: 'there is no route to it',
  destination_unavailable: 'it could not be reached',
  connection_refused: 'it refused the connection',
  connection_terminated: 'it closed the connection',
  connection_timeout: 'no connection was made in time',
  connection_limit_reached: 'too many requests are waiting for a connection',
  tls_certificate_error: 'its certificate was not accepted',
  tls_protocol_error: 'the TLS handshake failed',
  http_response_timeout: 'it did not answer in time',
  http_response_body_size: 'its response is too long',
  http_protocol_error: 'its response is malformed',
  proxy_internal_error: 'this process has run out of file descriptors',
};

/** An expired certificate and an unknown authority need different fixes. The cause's message quotes the server. */
function certificateError(cause: unknown): string {
  const code = (cause as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' && /^[A-Z_]{1,64}$/.test(code) ? ` (${code})` : '';
}

/** Why a request to a server brought no response. */
export class TransportError extends Error {
  /** Tells it from other errors where `instanceof` cannot, as across realms. */
  override readonly name = 'TransportError';
  /** The kind of failure. */
  readonly code: TransportErrorCode;

  constructor(code: TransportErrorCode, options?: { cause?: unknown }) {
    super(FAILURES[code] + (code === 'tls_certificate_error' ? certificateError(options?.cause) : ''), options);
    this.code = code;
  }
}

/** A whole response that broke off after its head. */
export class CutResponse extends TransportError {
  override readonly message = 'its response was cut short';

  constructor(cause: unknown) {
    super('connection_terminated', { cause });
  }
}

const STREAM_FAILURES = {
  'too long': 'http_response_body_size',
  'too slow': 'http_response_timeout',
  'cut short': 'connection_terminated',
} as const;

export const responseError = (failure: StreamFailure, cause?: unknown): TransportError =>
  new TransportError(STREAM_FAILURES[failure], { cause });
