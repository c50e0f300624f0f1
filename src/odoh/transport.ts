// The one way in which a client or relay makes an HTTP request, and its portable form over `fetch`.

import { wrongType } from '../base/arguments.js';
import { EMPTY } from '../base/bytes.js';
import { readStream } from './body.js';

/** One HTTPS request, with the bounds on its response. */
export interface TransportRequest {
  /** Always `https`. It may be shared between requests, so leave it unchanged. */
  readonly url: URL;
  /** GET for configs, and POST for a query. */
  readonly method: 'GET' | 'POST';
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  /** The sealed query. A GET has none. */
  readonly body?: Uint8Array | undefined;
  /** The most bytes in the response's body. */
  readonly maxLength: number;
  /** The milliseconds for the whole exchange, from connecting to the last byte. */
  readonly timeout: number;
  /** Ends the request with `aborted`. */
  readonly signal?: AbortSignal | undefined;
  /** Connect to a public address or not at all. Asked only of a transport that has `guardsAddresses`. */
  readonly publicOnly?: boolean | undefined;
}

/** A whole response, of any status. */
export interface TransportResponse {
  /** The final status, be it a redirect or an error. */
  readonly status: number;
  /** By lower-case name. */
  header(name: string): string | undefined;
  /** All of it, and no more than `maxLength` bytes. */
  readonly body: Uint8Array;
}

/** Sends HTTPS requests. It verifies certificates, follows no redirect, and keeps neither cookies nor a cache. */
export interface Transport {
  /** Rejects with a `TransportError`. */
  send(request: TransportRequest): Promise<TransportResponse>;
  /** Whether it obeys `publicOnly`, which a relay needs in order to serve `"*"`. */
  readonly guardsAddresses?: boolean;
  /** Ends its connections. That is for its owner to do: no client or relay calls it. */
  close?(): void;
}

const FAILURES = {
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
};

/** `aborted`, or one of the proxy error types of RFC 9209 §2.3. */
export type TransportErrorCode = keyof typeof FAILURES;

/** An expired certificate and an unknown authority are mended differently. The cause's message quotes the server. */
function certificateFault(cause: unknown): string {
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
    super(FAILURES[code] + (code === 'tls_certificate_error' ? certificateFault(options?.cause) : ''), options);
    this.code = code;
  }
}

async function fetchWithin(request: TransportRequest, signal: AbortSignal): Promise<TransportResponse> {
  const response = await fetch(request.url, {
    method: request.method,
    headers: request.headers,
    body: (request.body ?? null) as BodyInit | null,
    redirect: 'manual',
    credentials: 'omit',
    referrerPolicy: 'no-referrer',
    cache: 'no-store',
    signal,
  });
  const body = response.body ? await readStream(response.body, request.maxLength) : EMPTY;
  if (!body) throw new TransportError('http_response_body_size');
  // A browser hides a redirect's status.
  const status = response.type === 'opaqueredirect' ? 302 : response.status;
  return { status, header: (name) => response.headers.get(name) ?? undefined, body };
}

/** `fetch` says neither where it connects nor, in a browser, why it failed. */
const fetchTransport: Transport = {
  async send(request) {
    if (request.publicOnly) throw new TransportError('destination_ip_prohibited');
    const controller = new AbortController();
    const abort = (): void => controller.abort(new TransportError('aborted', { cause: request.signal?.reason }));
    const timer = setTimeout(() => controller.abort(new TransportError('http_response_timeout')), request.timeout);
    if (request.signal?.aborted) abort();
    request.signal?.addEventListener('abort', abort);
    try {
      return await fetchWithin(request, controller.signal);
    } catch (cause) {
      if (controller.signal.aborted) throw controller.signal.reason;
      throw cause instanceof TransportError ? cause : new TransportError('destination_unavailable', { cause });
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', abort);
    }
  },
};

export function readTransport(transport: unknown): Transport {
  if (transport === undefined) return fetchTransport;
  if (typeof (transport as Partial<Transport> | null)?.send === 'function') return transport as Transport;
  throw wrongType('transport', 'an object with a send method', transport);
}
