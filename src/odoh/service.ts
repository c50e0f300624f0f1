// What a target and a relay share: the way from a request to a response, whichever server carries them.

import { EMPTY } from '../base/bytes.js';
import { readStream } from './body.js';
import { Cors } from './cors.js';
import { type HttpRequest, type HttpResponse, hasNoBody, httpRequest, plainText } from './http.js';
import { MAX_MESSAGE_LENGTH } from './messages.js';
import { readHook } from './settings.js';

/** For logs and metrics. No field holds a query name, a client's address, or any text that a client chose. */
export type ServiceEvent =
  | {
      readonly type: 'request';
      readonly role: 'target' | 'relay';
      readonly kind: 'odoh' | 'doh' | 'configs' | 'other';
      readonly status: number;
      /** In milliseconds. */
      readonly duration: number;
      /** The RFC 9209 error type, when a relay made the response itself. */
      readonly error: string | undefined;
    }
  /** What a key, the resolver or the handler itself threw. */
  | { readonly type: 'error'; readonly role: 'target' | 'relay'; readonly error: unknown };

export type RequestKind = Extract<ServiceEvent, { type: 'request' }>['kind'];

/** The options of both a target and a relay. */
export interface ServiceOptions {
  /** Where queries are taken: by default `/dns-query` for a target and `/proxy` for a relay. */
  path?: string | undefined;
  /** The origins of the web pages that may call it, or `"*"`. By default none. */
  cors?: readonly string[] | undefined;
  /** Called for each response and each unexpected error. What it throws is ignored. */
  onEvent?: ((event: ServiceEvent) => void) | undefined;
}

export const SERVICE_OPTIONS = ['path', 'cors', 'onEvent'] as const;

/** The milliseconds that a client has to send its body. */
export const REQUEST_TIMEOUT = 10_000;

const REFUSALS = {
  400: 'The request was cut short.',
  408: 'The request took too long to arrive.',
  413: 'The request is longer than any DNS message.',
  500: 'The server failed.',
  503: 'The server is busy.',
};

/** The statuses for which no role's own logic is needed. */
export type Refusal = keyof typeof REFUSALS;

export const isTooLong = (contentLength: unknown): boolean => Number(contentLength) > MAX_MESSAGE_LENGTH;

async function readBody(request: Request): Promise<Uint8Array | Refusal> {
  if (isTooLong(request.headers.get('content-length'))) return 413;
  if (!request.body) return EMPTY;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), REQUEST_TIMEOUT);
  try {
    const body = await readStream(request.body, MAX_MESSAGE_LENGTH, deadline.signal);
    return body ?? (deadline.signal.aborted ? 408 : 413);
  } catch {
    return 400;
  } finally {
    clearTimeout(timer);
  }
}

/** A target or a relay: give its `fetch` to any server of `Request`s, or itself to `listenHttps`. */
export abstract class OdohService {
  readonly #role: ServiceEvent['role'];
  readonly #cors: Cors;
  readonly #emit: (event: ServiceEvent) => void;

  /** @internal */
  constructor(role: ServiceEvent['role'], methods: string, options: { cors?: unknown; onEvent?: unknown }) {
    this.#role = role;
    this.#cors = new Cors(options.cors, methods);
    this.#emit = readHook(options.onEvent);
  }

  /** Answers a request. It never rejects, and needs no `this`, so it can be passed on as it is. */
  readonly fetch = async (incoming: Request): Promise<Response> => {
    const { pathname, search } = new URL(incoming.url);
    const request = httpRequest(incoming.method, pathname + search, (name) => incoming.headers.get(name));
    const read = await readBody(incoming);
    const { status, headers, body } =
      typeof read === 'number' ? this.refuse(request, read) : await this.handle({ ...request, body: read });
    const isEmpty = hasNoBody(status) || request.method === 'HEAD';
    return new Response(isEmpty ? null : (body as BodyInit), { status, headers });
  };

  /** @internal Answers a request whose body has been read. Never rejects. */
  async handle(request: HttpRequest): Promise<HttpResponse> {
    try {
      return this.#finish(request, this.#cors.preflight(request) ?? (await this.answer(request)));
    } catch (error) {
      this.reportError(error);
      return this.refuse(request, 500);
    }
  }

  /** @internal */
  refuse(request: HttpRequest, status: Refusal): HttpResponse {
    const headers = status === 503 ? { 'retry-after': '1' } : undefined;
    return this.#finish(request, this.ownError(status, REFUSALS[status], headers));
  }

  /** @internal */
  protected abstract answer(request: HttpRequest): HttpResponse | Promise<HttpResponse>;

  /** @internal */
  protected abstract kindOf(request: HttpRequest): RequestKind;

  /** @internal */
  protected ownError(status: number, reason: string, headers?: Record<string, string>): HttpResponse {
    return plainText(status, reason, headers);
  }

  /** @internal */
  protected reportError(error: unknown): void {
    this.#emit({ type: 'error', role: this.#role, error });
  }

  #finish(request: HttpRequest, response: HttpResponse): HttpResponse {
    this.#cors.share(request, response);
    const { status, error } = response;
    const duration = performance.now() - request.receivedAt;
    this.#emit({ type: 'request', role: this.#role, kind: this.kindOf(request), status, duration, error });
    return response;
  }
}
