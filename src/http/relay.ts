// What every oblivious relay does: it limits its clients, forwards a body and nothing else, and says in Proxy-Status
// (RFC 9209) which hop made the response.

import { quote } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { readMilliseconds, readString } from '../base/settings.js';
import { parseAddress } from './addresses.js';
import { DEFAULT_RELAY_NAME } from './failures.js';
import { readTransport, sendStreaming } from './fetch-transport.js';
import { type HttpRequest, type HttpResponse, type Peer, plainText } from './messages.js';
import { RateLimit, type RateLimitOptions } from './rate-limit.js';
import { HttpService, type HttpServiceOptions, RequestError, SERVICE_OPTIONS } from './service.js';
import { ignore, isStream } from './streams.js';
import { type StreamingResponse, type Transport, TransportError, type TransportResponse } from './transport.js';

/** The options that every relay has. */
export interface HttpRelayOptions<Event> extends HttpServiceOptions<Event> {
  /** How the next hop is reached: by default with `fetch`. On Node, give it an `HttpsClient`. */
  transport?: Transport | undefined;
  /** The milliseconds that the next hop has to answer. */
  timeout?: number | undefined;
  /** What the relay calls itself in `Proxy-Status`: by default `hpkit`. */
  name?: string | undefined;
  /** Answers 429 to a client that sends too many requests. It needs `listenHttps` or `fetchFrom`. By default none. */
  rateLimit?: RateLimitOptions | undefined;
}

export const RELAY_OPTIONS = ['transport', 'timeout', 'name', 'rateLimit', ...SERVICE_OPTIONS] as const;

/** Where one request goes, and what of the response comes back. */
export interface Route {
  readonly url: URL;
  /** They are the same for every client, so that they identify none. */
  readonly headers: Readonly<Record<string, string>>;
  /** The most bytes in the response's body. */
  readonly maxLength: number;
  readonly atMostOnce?: boolean;
  readonly publicOnly?: boolean;
  /** A new object with the content type and whatever else the client is told; `undefined` if the response is invalid. */
  responseHeaders(response: TransportResponse | StreamingResponse): Record<string, string> | undefined;
}

/** The RFC 9209 types of the relay's own statuses. Every other status means an error in the request. */
const ERROR_TYPES: Readonly<Record<number, string>> = {
  403: 'http_request_denied',
  500: 'proxy_internal_error',
  503: 'proxy_internal_response',
};

function readName(value: unknown = DEFAULT_RELAY_NAME): string {
  const name = readString(value, 'name');
  // A token of RFC 8941 §3.3.4.
  if (/^[a-z][\w.:/-]{0,252}$/i.test(name)) return name;
  throw invalidArgument(`name must be a word or host name that starts with a letter, got ${quote(name)}`);
}

/** A failure to connect is 502 even when it is a time-out: RFC 9230 §4.1. */
const statusOf = ({ code }: TransportError): number =>
  code === 'http_response_timeout' ? 504 : /^(connection_limit|proxy_)/.test(code) ? 503 : 502;

/** A relay of either protocol. It sees who sends a request, and cannot read it. */
export abstract class HttpRelay extends HttpService {
  /** @internal */
  protected readonly transport: Transport;
  readonly #nextHop: string;
  readonly #timeout: number;
  readonly #name: string;
  #rateLimit: RateLimit | undefined;

  /** @internal `nextHop` is its name in messages, and `timeout` is the default. */
  constructor(
    { nextHop, timeout, requestHeaders }: { nextHop: string; timeout: number; requestHeaders?: string },
    fields: { readonly [Name in (typeof RELAY_OPTIONS)[number]]?: unknown },
  ) {
    super({ role: 'relay', methods: 'POST', requestHeaders }, fields);
    this.transport = readTransport(fields.transport);
    this.#nextHop = nextHop;
    this.#timeout = readMilliseconds(fields.timeout, 'timeout', timeout);
    this.#name = readName(fields.name);
    this.#rateLimit = fields.rateLimit === undefined ? undefined : new RateLimit(fields.rateLimit);
  }

  /** As `fetch`, for a relay with a `rateLimit`: a `Request` does not say which IP address it came from. */
  readonly fetchFrom = async (address: string, request: Request): Promise<Response> => {
    if (parseAddress(readString(address, 'address')) === undefined) {
      throw invalidArgument('address must be an IP address, with no port');
    }
    return this.respondTo(request, address);
  };

  /** @internal Lets two relays count a client's requests together. */
  useRateLimit(rateLimit: RateLimit | undefined): void {
    this.#rateLimit = rateLimit;
  }

  /** @internal */
  protected override screen(peer: Peer): HttpResponse | undefined {
    if (!this.#rateLimit) return undefined;
    if (peer.address === undefined) throw invalidArgument('a relay with a rateLimit needs fetchFrom in place of fetch');
    const seconds = Math.ceil(this.#rateLimit.take(peer) / 1000);
    return seconds > 0
      ? this.ownError(429, 'There are too many requests.', { 'retry-after': `${seconds}` })
      : undefined;
  }

  /** @internal */
  protected override ownError(status: number, reason: string, headers?: Record<string, string>): HttpResponse {
    return this.#withError(ERROR_TYPES[status] ?? 'http_request_error', plainText(status, reason, headers));
  }

  /** @internal Streams in both directions if the request is streamed. */
  protected async forward({ body, stream, signal, memory }: HttpRequest, route: Route): Promise<HttpResponse> {
    const { url, headers, maxLength, atMostOnce, publicOnly } = route;
    const timeout = this.#timeout;
    const method = 'POST' as const;
    const request = { url, method, headers, body, maxLength, timeout, signal, atMostOnce, publicOnly, memory };
    try {
      const pending = stream
        ? sendStreaming(this.transport, { ...request, body: stream })
        : this.transport.send(request);
      return this.#passOn(await pending, route);
    } catch (error) {
      if (!(error instanceof TransportError)) throw error;
      // The next hop is not to blame for a client that sent too much, or left.
      if (error.cause instanceof RequestError) throw error.cause;
      if (signal?.aborted) throw new RequestError('cut short');
      if (error.code === 'http_response_timeout' && memory?.response.wasHeldBack) {
        return this.#withError('proxy_internal_response', plainText(504, 'The relay had no memory for the response.'));
      }
      const type = error.code === 'aborted' ? 'connection_terminated' : error.code;
      const isOwn = type === 'proxy_internal_error';
      if (isOwn) this.reportError(error);
      const reason = `The ${isOwn ? 'relay' : this.#nextHop} failed: ${error.message}.`;
      return this.#withError(type, plainText(statusOf(error), reason));
    }
  }

  #withError(error: string, response: HttpResponse): HttpResponse {
    response.headers['proxy-status'] = `${this.#name}; error=${error}`;
    return { ...response, error };
  }

  /**
   * Only a numeric `Retry-After` is passed on. With `Location`, `Set-Cookie` or `Alt-Svc` the next hop could make the
   * client show itself, and with a content type of its choice it could serve a page as this origin.
   */
  #passOn(response: TransportResponse | StreamingResponse, route: Route): HttpResponse {
    const { status, body } = response;
    const headers = status >= 200 && status <= 599 ? route.responseHeaders(response) : undefined;
    if (!headers) {
      if (isStream(body)) body.cancel().catch(ignore);
      throw new TransportError('http_protocol_error');
    }
    headers['cache-control'] = 'no-cache, no-store';
    headers['proxy-status'] = `${this.#name}; received-status=${status}`;
    if (status >= 300) {
      headers['content-type'] ??= 'text/plain; charset=utf-8';
      headers['x-content-type-options'] = 'nosniff';
      const retryAfter = response.header('retry-after') ?? '';
      if (/^\d{1,5}$/.test(retryAfter)) headers['retry-after'] = retryAfter;
    }
    return { status, headers, body };
  }
}
