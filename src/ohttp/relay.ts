// The relay, which RFC 9458 calls the Oblivious Relay Resource: §6.2.

import { isPlainObject, quote, readFields, wrongType } from '../base/arguments.js';
import { invalidArgument } from '../base/errors.js';
import { isPath } from '../base/settings.js';
import { type HttpRequest, type HttpResponse, mediaTypeOf, pathnameOf } from '../http/messages.js';
import { HttpRelay, type HttpRelayOptions, RELAY_OPTIONS } from '../http/relay.js';
import type { BodyPolicy } from '../http/service.js';
import type { OhttpEvent } from './events.js';
import { bodyPolicyOf, formOf, WHOLE, WRONG_TYPE } from './forms.js';
import { DEFAULT_TIMEOUTS, LIMIT_OPTIONS, type Limits, type MessageLimits, readLimits } from './limits.js';
import { PROBLEM_MEDIA_TYPE } from './problems.js';
import { readGatewayUrl } from './urls.js';

/** What a relay is made of. Its `timeout` is by default 65,000 milliseconds. */
export interface OhttpRelayOptions extends HttpRelayOptions<OhttpEvent>, MessageLimits {
  /** Each of the relay's paths, and the `https://` URL of the one gateway that it leads to. */
  gateways: Readonly<Record<string, string | URL>>;
}

function readGateways(gateways: unknown): Map<string, URL> {
  if (!isPlainObject(gateways)) throw wrongType('gateways', 'a plain object', gateways);
  const routes = Object.entries(gateways);
  if (routes.length === 0) throw invalidArgument('gateways must have at least one path');
  return new Map(
    routes.map(([path, url]) => {
      if (!isPath(path)) throw invalidArgument(`each name in gateways must be a path such as /api, got ${quote(path)}`);
      return [path, readGatewayUrl(url, `the gateway of ${quote(path)}`)];
    }),
  );
}

/**
 * Passes sealed requests to fixed gateways. It sees who asks, and cannot read what. Do not run it on a platform whose
 * `fetch` adds the caller's address, as that of Cloudflare Workers does.
 */
export class OhttpRelay extends HttpRelay {
  readonly #limits: Limits;
  #gateways: ReadonlyMap<string, URL>;

  constructor(options: OhttpRelayOptions) {
    const fields = readFields(options, 'options', ['gateways', ...LIMIT_OPTIONS, ...RELAY_OPTIONS]);
    super({ nextHop: 'gateway', timeout: DEFAULT_TIMEOUTS.relay, requestHeaders: 'incremental' }, fields);
    this.#limits = readLimits(fields);
    this.#gateways = readGateways(fields.gateways);
  }

  /** Replaces the routes. If the new ones are refused, the old ones stay. */
  setGateways(gateways: OhttpRelayOptions['gateways']): void {
    this.#gateways = readGateways(gateways);
  }

  /** @internal */
  owns(request: HttpRequest): boolean {
    return this.#gateways.has(pathnameOf(request));
  }

  /** @internal */
  bodyPolicy(request: HttpRequest): BodyPolicy {
    return bodyPolicyOf(request, this.#limits);
  }

  /** @internal */
  protected kindOf(request: HttpRequest): string {
    return (this.owns(request) && formOf(request)?.kind) || 'other';
  }

  /** @internal Of the request only the body goes on: no field, and not the query string. */
  protected answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    const url = this.#gateways.get(pathnameOf(request));
    if (!url) return this.ownError(404, 'There is nothing at this path.');
    if (request.method !== 'POST') return this.ownError(405, 'The method must be POST.', { allow: 'POST' });
    const form = formOf(request);
    if (!form) return this.ownError(415, WRONG_TYPE);
    if (!request.stream && request.body.length === 0) return this.ownError(400, 'The request has no body.');
    return this.forward(request, {
      url,
      headers: form.requestHeaders,
      maxLength: form === WHOLE ? this.#limits.maxMessageLength : this.#limits.maxStreamLength,
      atMostOnce: true,
      responseHeaders(response) {
        const type = mediaTypeOf(response.header('content-type'));
        if (response.status < 300) return type === form.responseType ? { ...form.responseHeaders } : undefined;
        return type === PROBLEM_MEDIA_TYPE ? { 'content-type': type } : {};
      },
    });
  }
}
