// Which web pages may use a server: the CORS protocol of the Fetch standard, without credentials.

import { quote } from '../base/arguments.js';
import { EMPTY } from '../base/bytes.js';
import { invalidArgument, unlessRefused } from '../base/errors.js';
import { readStrings } from '../base/settings.js';
import type { HttpRequest, HttpResponse } from './messages.js';

/** As a browser writes it in `Origin`. Extensions have origins too, with schemes of their own. */
function readOrigin(text: string): string {
  if (text === '*') return text;
  const url = /^[a-z][\w+.-]*:\/\/[^/?#@*\s]+\/?$/i.test(text) ? unlessRefused(() => new URL(text)) : undefined;
  if (url) return `${url.protocol}//${url.host}`;
  throw invalidArgument(`each of cors must be "*" or an origin such as https://app.example, got ${quote(text)}`);
}

export class Cors {
  readonly #origins: ReadonlySet<string>;
  readonly #methods: string;
  readonly #headers: string;

  constructor(origins: unknown = [], methods = 'POST', extraHeaders?: string) {
    this.#origins = new Set(readStrings(origins, 'cors').map(readOrigin));
    this.#methods = methods;
    this.#headers = `accept, cache-control, content-type${extraHeaders ? `, ${extraHeaders}` : ''}`;
  }

  /** The answer to a preflight request from a page that is allowed; `undefined` for any other request. */
  preflight(request: HttpRequest): HttpResponse | undefined {
    if (request.method !== 'OPTIONS' || request.origin === undefined || !this.#allowed(request)) return undefined;
    const headers = {
      'access-control-allow-methods': this.#methods,
      'access-control-allow-headers': this.#headers,
      'access-control-max-age': '86400',
    };
    return { status: 204, headers, body: EMPTY };
  }

  /** Lets an allowed page read the response, even if it is an error. */
  share(request: HttpRequest, { headers }: HttpResponse): void {
    if (this.#origins.size === 0) return;
    const allowed = this.#allowed(request);
    if (allowed !== '*') headers.vary = headers.vary ? `${headers.vary}, origin` : 'origin';
    if (!allowed) return;
    headers['access-control-allow-origin'] = allowed;
    headers['access-control-expose-headers'] = 'age, proxy-status, retry-after';
  }

  #allowed({ origin }: HttpRequest): string | undefined {
    if (this.#origins.has('*')) return '*';
    return origin !== undefined && this.#origins.has(origin) ? origin : undefined;
  }
}
