// The relay, which RFC 9230 §4 calls the Oblivious Proxy.

import { readFields } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { readPath } from '../base/settings.js';
import { type HttpRequest, type HttpResponse, mediaTypeOf, parameterOf, pathnameOf } from '../http/messages.js';
import { HttpRelay, type HttpRelayOptions, RELAY_OPTIONS, type Route } from '../http/relay.js';
import type { BodyPolicy } from '../http/service.js';
import { AllowList, targetUrl } from './allow-list.js';
import { MAX_MESSAGE_LENGTH, ODOH_MEDIA_TYPE } from './messages.js';
import { QUERY_BODY, type RequestKind, type ServiceEvent, type ServiceOptions } from './service.js';

/** What a relay is made of. */
export interface RelayOptions extends ServiceOptions, HttpRelayOptions<ServiceEvent> {
  /**
   * The targets to serve, each as `host` (port 443) or `host:port`. `"*"` is any public host on port 443, and needs a
   * transport that guards addresses, such as `HttpsClient`.
   */
  allow: readonly string[];
  /** The milliseconds that a target has to answer: by default 5,000. */
  timeout?: number | undefined;
}

const FORWARDED_HEADERS = { 'content-type': ODOH_MEDIA_TYPE, accept: ODOH_MEDIA_TYPE };

/** RFC 9230 §4.3: the target's status is passed on, and a success must be an ODoH message. */
const responseHeaders: Route['responseHeaders'] = (response): Record<string, string> | undefined => {
  if (response.status >= 300) return {};
  // An empty 200 is how some targets say that they do not know the key, and clients act on it.
  const isEmpty = response.status === 200 && (response.body as Uint8Array).length === 0;
  const isOdoh = mediaTypeOf(response.header('content-type')) === ODOH_MEDIA_TYPE;
  return isOdoh || isEmpty ? { 'content-type': ODOH_MEDIA_TYPE } : undefined;
};

/**
 * Passes sealed queries to targets. It sees who asks, and cannot read what. Do not run it on a platform whose `fetch`
 * adds the caller's address, as that of Cloudflare Workers does.
 */
export class OdohRelay extends HttpRelay {
  readonly #path: string;
  #allowed: AllowList;
  /** Clients mostly ask for the same target, and parsing URLs is a large part of a relay's work. */
  #latest: { path: string; url: URL } | undefined;

  constructor(options: RelayOptions) {
    const fields = readFields(options, 'options', ['allow', 'path', ...RELAY_OPTIONS]);
    super({ nextHop: 'target', timeout: 5000 }, fields);
    this.#path = readPath(fields.path, '/proxy');
    this.#allowed = this.#readAllow(fields.allow);
  }

  /** Replaces the allow list. If the new one is refused, the old one stays. */
  setAllow(allow: readonly string[]): void {
    this.#allowed = this.#readAllow(allow);
  }

  #readAllow(allow: unknown): AllowList {
    const allowed = new AllowList(allow);
    if (allowed.hasWildcard && this.transport.guardsAddresses !== true) {
      throw invalidArgument(
        'allow may have "*" only with a transport that checks the address it connects to, such as HttpsClient',
      );
    }
    return allowed;
  }

  /** @internal */
  owns(request: HttpRequest): boolean {
    return pathnameOf(request) === this.#path;
  }

  /** @internal */
  bodyPolicy(): BodyPolicy {
    return QUERY_BODY;
  }

  /** @internal */
  protected kindOf(request: HttpRequest): RequestKind {
    return request.method === 'POST' && this.owns(request) ? 'odoh' : 'other';
  }

  /** @internal */
  protected answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    if (!this.owns(request)) return this.ownError(404, 'There is nothing at this path.');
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
    const publicOnly = verdict === 'if-public';
    const maxLength = MAX_MESSAGE_LENGTH;
    // Asking a DNS question twice does no harm, so the transport may send it again.
    return this.forward(request, { url, headers: FORWARDED_HEADERS, maxLength, publicOnly, responseHeaders });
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
}
