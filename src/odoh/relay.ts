// The relay, which RFC 9230 §4 calls the Oblivious Proxy.

import { quote, readFields } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { AllowList, targetUrl } from './allow-list.js';
import { type HttpRequest, type HttpResponse, mediaTypeOf, parameterOf, pathnameOf, plainText } from './http.js';
import { MAX_MESSAGE_LENGTH, ODOH_MEDIA_TYPE } from './messages.js';
import { OdohService, type RequestKind, SERVICE_OPTIONS, type ServiceOptions } from './service.js';
import { readMilliseconds, readPath, readString } from './settings.js';
import { readTransport, type Transport, TransportError, type TransportResponse } from './transport.js';

/** What a relay is made of. */
export interface RelayOptions extends ServiceOptions {
  /** The targets to serve, each as `host` (port 443) or `host:port`. `"*"` is any public host on port 443. */
  allow: readonly string[];
  /** How targets are reached: by default with `fetch`. `"*"` needs one that guards addresses, such as `HttpsClient`. */
  transport?: Transport | undefined;
  /** The milliseconds that a target has to answer: by default 5,000. */
  timeout?: number | undefined;
  /** What the relay calls itself in `Proxy-Status`: by default `hpkit`. */
  name?: string | undefined;
}

/** The same for every client, so that they say nothing of any. */
const FORWARDED_HEADERS = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };

/** The RFC 9209 types of the relay's own statuses. Every other one is the request's fault. */
const ERROR_TYPES: Readonly<Record<number, string>> = {
  403: 'http_request_denied',
  500: 'proxy_internal_error',
  503: 'proxy_internal_response',
};

function readName(value: unknown = 'hpkit'): string {
  const name = readString(value, 'name');
  // A token of RFC 8941 §3.3.4.
  if (/^[a-z][\w.:/-]{0,252}$/i.test(name)) return name;
  throw invalidArgument(`name must be a word or host name that starts with a letter, got ${quote(name)}`);
}

/** A failure to connect is 502 even when it is a time-out: RFC 9230 §4.1. */
const statusOf = ({ code }: TransportError): number =>
  code === 'http_response_timeout' ? 504 : code === 'connection_limit_reached' ? 503 : 502;

/**
 * Passes sealed queries to targets. It sees who asks, and cannot read what. Do not run it on a platform whose `fetch`
 * adds the caller's address, as that of Cloudflare Workers does.
 */
export class OdohRelay extends OdohService {
  readonly #transport: Transport;
  readonly #timeout: number;
  readonly #name: string;
  readonly #path: string;
  #allowed: AllowList;
  /** Clients mostly ask for the same target, and parsing URLs is a large part of a relay's work. */
  #latest: { path: string; url: URL } | undefined;

  constructor(options: RelayOptions) {
    const fields = readFields(options, 'options', ['allow', 'transport', 'timeout', 'name', ...SERVICE_OPTIONS]);
    super('relay', 'POST', fields);
    this.#transport = readTransport(fields.transport);
    this.#timeout = readMilliseconds(fields.timeout, 'timeout', 5000);
    this.#name = readName(fields.name);
    this.#path = readPath(fields.path, '/proxy');
    this.#allowed = this.#readAllow(fields.allow);
  }

  /** Replaces the allow list. If the new one is refused, the old one stays. */
  setAllow(allow: readonly string[]): void {
    this.#allowed = this.#readAllow(allow);
  }

  #readAllow(allow: unknown): AllowList {
    const allowed = new AllowList(allow);
    if (allowed.hasWildcard && this.#transport.guardsAddresses !== true) {
      throw invalidArgument(
        'allow may have "*" only with a transport that checks the address it connects to, such as HttpsClient',
      );
    }
    return allowed;
  }

  /** @internal */
  protected kindOf(request: HttpRequest): RequestKind {
    return request.method === 'POST' && pathnameOf(request) === this.#path ? 'odoh' : 'other';
  }

  /** @internal */
  protected answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    if (pathnameOf(request) !== this.#path) return this.ownError(404, 'There is nothing at this path.');
    if (request.method !== 'POST') return this.ownError(405, 'The method must be POST.', { allow: 'POST' });
    if (mediaTypeOf(request.contentType) !== ODOH_MEDIA_TYPE) {
      return this.ownError(415, `The content type must be ${ODOH_MEDIA_TYPE}.`);
    }
    const url = this.#targetOf(request);
    if (!url)
      return this.ownError(400, 'There must be one targethost, a host with an optional port, and one targetpath.');
    const verdict = this.#allowed.judge(url);
    if (verdict === 'denied') return this.ownError(403, 'This relay does not serve that target.');
    if (request.body.length === 0) return this.ownError(400, 'The request has no body.');
    return this.#forward(url, request.body, verdict === 'if-public');
  }

  /** @internal */
  protected override ownError(status: number, reason: string, headers?: Record<string, string>): HttpResponse {
    return this.#blame(ERROR_TYPES[status] ?? 'http_request_error', plainText(status, reason, headers));
  }

  #blame(error: string, response: HttpResponse): HttpResponse {
    response.headers['proxy-status'] = `${this.#name}; error=${error}`;
    return { ...response, error };
  }

  #targetOf(request: HttpRequest): URL | undefined {
    if (this.#latest?.path === request.path) return this.#latest.url;
    const [host, secondHost] = parameterOf(request, 'targethost');
    const [path, secondPath] = parameterOf(request, 'targetpath');
    if (host === undefined || path === undefined || (secondHost ?? secondPath) !== undefined) return undefined;
    const url = targetUrl(host, path);
    if (url) this.#latest = { path: request.path, url };
    return url;
  }

  async #forward(url: URL, body: Uint8Array, publicOnly: boolean): Promise<HttpResponse> {
    try {
      return this.#passOn(
        await this.#transport.send({
          url,
          method: 'POST',
          headers: FORWARDED_HEADERS,
          body,
          maxLength: MAX_MESSAGE_LENGTH,
          timeout: this.#timeout,
          publicOnly,
        }),
      );
    } catch (error) {
      if (!(error instanceof TransportError)) throw error;
      const type = error.code === 'aborted' ? 'connection_terminated' : error.code;
      return this.#blame(type, plainText(statusOf(error), `The target failed: ${error.message}.`));
    }
  }

  /**
   * RFC 9230 §4.3. Of the target's headers none is passed on but a number: with `Location`, `Set-Cookie` or `Alt-Svc`
   * a target could make the client show itself, and with a type of its choice it could serve a page as this origin.
   */
  #passOn(response: TransportResponse): HttpResponse {
    const { status, body } = response;
    const isSuccess = status < 300;
    // An empty 200 is how some targets say that they do not know the key, and clients act on it.
    const isOdoh = mediaTypeOf(response.header('content-type')) === ODOH_MEDIA_TYPE || (status === 200 && !body.length);
    if (status < 200 || status > 599 || (isSuccess && !isOdoh)) throw new TransportError('http_protocol_error');
    const headers: Record<string, string> = {
      'content-type': isSuccess ? ODOH_MEDIA_TYPE : 'text/plain; charset=utf-8',
      'cache-control': 'no-cache, no-store',
      'proxy-status': `${this.#name}; received-status=${status}`,
    };
    if (!isSuccess) {
      headers['x-content-type-options'] = 'nosniff';
      const retryAfter = response.header('retry-after') ?? '';
      if (/^\d{1,5}$/.test(retryAfter)) headers['retry-after'] = retryAfter;
    }
    return { status, headers, body };
  }
}
