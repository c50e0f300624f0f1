// What every server role shares: the way from a request to a response, whichever server carries them.

import { EMPTY } from '../base/bytes.js';
import { readHook } from '../base/settings.js';
import { readStream } from './body.js';
import { Cors } from './cors.js';
import { type HttpRequest, type HttpResponse, hasNoBody, httpRequest, type Peer, plainText } from './messages.js';
import { BoundedStream, type ChunkSource, ignore, isStream, type StreamFailure, streamOf } from './streams.js';

/** For logs and metrics. No field holds a client's address, or any text that a client chose. */
export type HttpEvent<Role = string, Kind = string> =
  | {
      readonly type: 'request';
      readonly role: Role;
      readonly kind: Kind;
      readonly status: number;
      /** In milliseconds. */
      readonly duration: number;
      /** The RFC 9209 error type, when a relay made the response itself. */
      readonly error: string | undefined;
    }
  /** What a key, a callback or the server itself threw. */
  | { readonly type: 'error'; readonly role: Role; readonly error: unknown };

/** The options that every server role has. */
export interface HttpServiceOptions<Event> {
  /** The origins of the web pages that may call it, or `"*"`. By default none. */
  cors?: readonly string[] | undefined;
  /** Called for each response and each unexpected error. What it throws is ignored. */
  onEvent?: ((event: Event) => void) | undefined;
}

export const SERVICE_OPTIONS = ['cors', 'onEvent'] as const;

/** How a service wants a request's body to be read. */
export interface BodyPolicy {
  readonly maxLength: number;
  /** The text of the 413 response. */
  readonly tooLong: string;
  /** Whether the request is answered on its headers, with a `stream` in place of its `body`, and a `signal`. */
  readonly streamed?: boolean;
  /** Whether a whole request has a `signal`. Making one takes some microseconds. */
  readonly cancellable?: boolean;
  /** How many times the usual time a client gets to take each step of a long whole response. */
  readonly patience?: number;
}

/** The milliseconds that a client has to send a whole body. */
export const REQUEST_TIMEOUT = 10_000;
/** The milliseconds for which a client may hold up a streamed body. */
export const STREAM_TIMEOUT = 60_000;

const REFUSALS = {
  400: 'The request was cut short.',
  408: 'The request took too long to arrive.',
  500: 'The server failed.',
  503: 'The server is busy.',
};

/** The statuses for which no role's own logic is needed. */
export type Refusal = keyof typeof REFUSALS | 413;

const STREAM_REFUSALS = { 'cut short': 400, 'too slow': 408, 'too long': 413, refused: 503 } as const;

/** Why a request's `stream` failed. If a service lets it out, the client gets `status`. */
export class RequestError extends Error {
  readonly status: Refusal;

  constructor(failure: StreamFailure | 'refused') {
    super(`the request was ${failure}`);
    this.status = STREAM_REFUSALS[failure];
  }
}

export const requestStream = (source: ChunkSource, maxLength: number, timeout: number): BoundedStream =>
  new BoundedStream(source, { maxLength, timeout, errorFor: (failure) => new RequestError(failure) });

/** Puts the body of `incoming` into `request`, or says why not. */
async function receive(incoming: Request, request: HttpRequest, policy: BodyPolicy): Promise<Refusal | undefined> {
  const { maxLength, streamed, cancellable } = policy;
  if (Number(incoming.headers.get('content-length')) > maxLength) return 413;
  if (streamed || cancellable) request.signal = incoming.signal;
  if (streamed) {
    request.stream = requestStream((incoming.body ?? streamOf(EMPTY)).getReader(), maxLength, STREAM_TIMEOUT).stream;
  }
  if (streamed || !incoming.body) return undefined;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), REQUEST_TIMEOUT);
  try {
    const body = await readStream(incoming.body, maxLength, deadline.signal);
    if (!body) return deadline.signal.aborted ? 408 : 413;
    request.body = body;
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

/** A server role, such as a relay: give its `fetch` to any server of `Request`s, or itself to `listenHttps`. */
export abstract class HttpService {
  /** @internal */
  readonly role: string;
  readonly #cors: Cors;
  readonly #emit: (event: HttpEvent) => void;

  /** @internal `methods` and `requestHeaders` are what CORS allows, the latter beside the usual ones. */
  constructor(
    { role, methods, requestHeaders }: { role: string; methods: string; requestHeaders?: string | undefined },
    options: { cors?: unknown; onEvent?: unknown },
  ) {
    this.role = role;
    this.#cors = new Cors(options.cors, methods, requestHeaders);
    this.#emit = readHook(options.onEvent);
  }

  /** Answers a request. It never rejects, and needs no `this`, so it can be passed on as it is. */
  readonly fetch = (incoming: Request): Promise<Response> => this.respondTo(incoming, undefined);

  /** @internal Whether the path is one of this service's, for when several share a port. */
  abstract owns(request: HttpRequest): boolean;

  /** @internal Asked on the headers, before any of the body is read. */
  abstract bodyPolicy(request: HttpRequest): BodyPolicy;

  /** @internal The refusal for a client that is not to be served now. A browser's preflight is never refused. */
  turnAway(request: HttpRequest, peer: Peer): HttpResponse | undefined {
    try {
      const refusal = request.method === 'OPTIONS' ? undefined : this.screen(peer);
      return refusal && this.#finish(request, refusal);
    } catch (error) {
      return this.#failed(request, error);
    }
  }

  /** @internal Answers a request whose body has been read, or is streamed. Never rejects. */
  async handle(request: HttpRequest): Promise<HttpResponse> {
    try {
      return this.#finish(request, this.#cors.preflight(request) ?? (await this.answer(request)));
    } catch (error) {
      return this.#failed(request, error);
    }
  }

  /** @internal */
  refuse(request: HttpRequest, status: Refusal): HttpResponse {
    const headers = status === 503 ? { 'retry-after': '1' } : undefined;
    const reason = status === 413 ? this.bodyPolicy(request).tooLong : REFUSALS[status];
    return this.#finish(request, this.ownError(status, reason, headers));
  }

  /** @internal */
  reportError(error: unknown): void {
    this.#emit({ type: 'error', role: this.role, error });
  }

  /** @internal */
  protected abstract answer(request: HttpRequest): HttpResponse | Promise<HttpResponse>;

  /** @internal */
  protected abstract kindOf(request: HttpRequest): string;

  /** @internal */
  protected screen(_peer: Peer): HttpResponse | undefined {
    return undefined;
  }

  /** @internal */
  protected ownError(status: number, reason: string, headers?: Record<string, string>): HttpResponse {
    return plainText(status, reason, headers);
  }

  /** @internal */
  protected async respondTo(incoming: Request, address: string | undefined): Promise<Response> {
    const { pathname, search } = new URL(incoming.url);
    const header = (name: string): unknown => incoming.headers.get(name);
    const request = httpRequest(incoming.method, pathname + search, header);
    const serve = async (): Promise<HttpResponse> => {
      const refusal = await receive(incoming, request, this.bodyPolicy(request)).catch(() => 400 as const);
      return refusal ? this.refuse(request, refusal) : this.handle(request);
    };
    const { status, headers, body } = this.turnAway(request, { address, header }) ?? (await serve());
    const isEmpty = hasNoBody(status) || request.method === 'HEAD';
    if (isEmpty && isStream(body)) body.cancel().catch(ignore);
    return new Response(isEmpty ? null : (body as BodyInit), { status, headers });
  }

  #failed(request: HttpRequest, error: unknown): HttpResponse {
    if (error instanceof RequestError) return this.refuse(request, error.status);
    this.reportError(error);
    return this.refuse(request, 500);
  }

  #finish(request: HttpRequest, response: HttpResponse): HttpResponse {
    this.#cors.share(request, response);
    const { status, error, event } = response;
    const duration = performance.now() - request.receivedAt;
    this.#emit({ type: 'request', role: this.role, kind: this.kindOf(request), status, duration, error, ...event });
    return response;
  }
}
