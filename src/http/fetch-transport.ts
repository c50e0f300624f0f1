// The portable transport, over the runtime's `fetch`. It cannot say where it connects nor, in a browser, why it failed.

import { wrongType } from '../base/arguments.js';
import { HpkeError, invalidArgument, unlessRefused } from '../base/errors.js';
import { readStream } from './body.js';
import { fetchOutward, rememberFetch } from './global-fetch.js';
import { BoundedStream, ignore, isStream, type StreamFailure, streamOf } from './streams.js';
import {
  CutResponse,
  type ResponseHead,
  responseError,
  type StreamingRequest,
  type StreamingResponse,
  type Transport,
  TransportError,
  type TransportErrorCode,
  type TransportResponse,
} from './transport.js';

/** One call of `fetch`, which the caller's signal or a time-out can end. */
class Fetch {
  readonly #request: StreamingRequest;
  readonly #controller = new AbortController();
  readonly #onAbort = (): void => this.#fail(new TransportError('aborted', { cause: this.#request.signal?.reason }));
  #timer: ReturnType<typeof setTimeout> | undefined;
  #body: BoundedStream | undefined;
  /** Kept here because React Native's signals have no `reason`. */
  #error: TransportError | undefined;

  constructor(request: StreamingRequest) {
    this.#request = request;
    this.#startTimer();
    request.signal?.addEventListener('abort', this.#onAbort);
    if (request.signal?.aborted) this.#onAbort();
    if (request.publicOnly) this.#fail(new TransportError('destination_ip_prohibited'));
  }

  async whole(): Promise<TransportResponse> {
    try {
      const response = await this.#start();
      const body = await readWhole(response, this.#request).catch((cause) => {
        throw limitOf(cause) ?? new CutResponse(cause);
      });
      if (!body) throw new TransportError('http_response_body_size');
      return { ...headOf(response, this.#request.url), body };
    } catch (cause) {
      throw this.#failure(cause);
    } finally {
      this.#release();
    }
  }

  async streamed(): Promise<StreamingResponse> {
    const { maxLength, timeout } = this.#request;
    try {
      const response = await this.#start();
      const source = response.body ?? streamOf(new Uint8Array(await response.arrayBuffer()));
      clearTimeout(this.#timer);
      const onOver = (): void => {
        this.#release();
        // The request's body may still be on its way.
        this.#controller.abort();
      };
      const errorFor = (failure: StreamFailure, cause?: unknown) => limitOf(cause) ?? responseError(failure, cause);
      this.#body = new BoundedStream(source.getReader(), { maxLength, timeout, errorFor, onOver });
      return { ...headOf(response, this.#request.url), body: this.#body.stream };
    } catch (cause) {
      throw this.#failure(cause);
    }
  }

  #start(): Promise<Response> {
    const { method, body } = this.#request;
    const upload = body && isStream(body) ? { body: this.#watch(body), ...streamedUpload() } : undefined;
    if (this.#error) throw this.#error;
    const init: RequestInit = {
      method,
      body: (body ?? null) as BodyInit | null,
      redirect: 'manual',
      credentials: 'omit',
      referrerPolicy: 'no-referrer',
      signal: this.#controller.signal,
      ...uncached(this.#request),
      ...upload,
    };
    return fetchOutward(this.#request, init);
  }

  /** Each chunk that is sent counts as progress, and the body is cancelled when the request is over. */
  #watch(body: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
    const reader = body.getReader();
    const cancel = (): void => void reader.cancel().catch(ignore);
    if (this.#error) cancel();
    this.#controller.signal.addEventListener('abort', cancel);
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const step = await reader.read().catch((cause) => this.#fail(new TransportError('aborted', { cause })));
      // A body that was cancelled reads as if it had ended, and must not be sent as a whole one.
      if (!step || this.#controller.signal.aborted) throw this.#error;
      if (step.done) controller.close();
      else controller.enqueue(step.value);
      if (this.#body) this.#body.extend();
      else this.#startTimer();
    };
    return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
  }

  #startTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#fail(new TransportError('http_response_timeout')), this.#request.timeout);
  }

  #failure(cause: unknown): TransportError {
    this.#fail(cause instanceof TransportError ? cause : (limitOf(cause) ?? unreachable(cause, this.#request)));
    return this.#error as TransportError;
  }

  #fail(error: TransportError): void {
    this.#error ??= error;
    this.#release();
    this.#body?.fail(error);
    this.#controller.abort(error);
  }

  #release(): void {
    clearTimeout(this.#timer);
    this.#request.signal?.removeEventListener('abort', this.#onAbort);
  }
}

const explained = (code: TransportErrorCode, message: string, cause: unknown): TransportError =>
  Object.assign(new TransportError(code, { cause }), { message });

/** Node's `fetch` says why it failed in a cause of its own, and Bun's in the error itself. */
function codeOf(error: unknown): string {
  const { cause, code } = Object(error) as { cause?: { code?: unknown }; code?: unknown };
  return String(cause?.code ?? code);
}

/** A failure that comes from a limit of the runtime or the process, for which the server is not to blame. */
function limitOf(cause: unknown): TransportError | undefined {
  const code = codeOf(cause);
  if (/^UND_ERR_(HEADERS|BODY)_TIMEOUT$/.test(code) || (cause as Partial<Error> | undefined)?.name === 'TimeoutError') {
    const message =
      "the runtime's fetch stopped waiting at its own limit (by default 300 s on Node), which createClient does not have";
    return explained('http_response_timeout', message, cause);
  }
  if (code === 'UND_ERR_CONNECT_TIMEOUT') return new TransportError('connection_timeout', { cause });
  return /^E[MN]FILE$/.test(code) ? new TransportError('proxy_internal_error', { cause }) : undefined;
}

function unreachable(cause: unknown, { body }: StreamingRequest): TransportError {
  const code = codeOf(cause);
  const error = new TransportError('destination_unavailable', { cause });
  if (/^[A-Z_]*(CERT|SIGNATURE)[A-Z_]*$/.test(code)) error.message = `its certificate was not accepted (${code})`;
  // A client that stands in for the global `fetch` has refused its own request, and says why.
  if (cause instanceof HpkeError) error.message = cause.message;
  // Chromium has this one message for every failure.
  if (body && isStream(body) && /^Failed to fetch/.test(String((cause as Partial<Error> | undefined)?.message))) {
    error.message += ', or it lacks HTTP/2, without which this browser cannot stream an upload';
  }
  return error;
}

/** The Fetch standard keeps a copy of all of a streamed body unless a redirect is an error, which workerd refuses. */
const streamedUpload = () =>
  globalThis.navigator?.userAgent === 'Cloudflare-Workers'
    ? { duplex: 'half' }
    : ({ duplex: 'half', redirect: 'error', window: null } as const);

/** React Native's `fetch` obeys `no-store` by adding the time to a GET's URL, which shows the client's clock. */
function uncached({ method, headers }: StreamingRequest): RequestInit {
  const addsTime = method === 'GET' && typeof Response === 'function' && !('body' in Response.prototype);
  return addsTime ? { headers: { ...headers, 'cache-control': 'no-cache, no-store' } } : { headers, cache: 'no-store' };
}

/** A browser hides a redirect's status. React Native follows a redirect whatever it is told, and only the URL shows it. */
function headOf(response: Response, { hostname }: URL): ResponseHead {
  const hasMoved = !response.body && response.url && new URL(response.url).hostname !== hostname.toLowerCase();
  return {
    status: response.type === 'opaqueredirect' || hasMoved ? 302 : response.status,
    header: (name) => response.headers.get(name) ?? undefined,
    headerNames() {
      const names: string[] = [];
      // React Native's `Headers` may have no iterator.
      response.headers.forEach((_, name) => void names.push(name));
      return names;
    },
  };
}

/** Gives `undefined` if the body is too long. React Native's responses have no `body`, and can only be read whole. */
async function readWhole(response: Response, { maxLength, memory }: StreamingRequest): Promise<Uint8Array | undefined> {
  if (response.body) return readStream(response.body, maxLength, undefined, memory?.response);
  if (Number(response.headers.get('content-length')) > maxLength) return undefined;
  const buffer = await response.arrayBuffer();
  return buffer.byteLength > maxLength ? undefined : new Uint8Array(buffer);
}

const fetchTransport: Transport = {
  send: (request) => new Fetch(request).whole(),
  stream: (request) => new Fetch(request).streamed(),
};

/** A `fetch` that cannot, such as Firefox's, takes a stream for an object, and sends its name as text. */
export function canStreamUploads(): boolean {
  const init = { method: 'POST', body: new ReadableStream(), duplex: 'half' };
  return unlessRefused(() => new Request('https://probe.invalid/', init).headers.has('content-type')) === false;
}

export function readTransport(transport: unknown): Transport {
  rememberFetch();
  if (transport === undefined) return fetchTransport;
  if (typeof (transport as Partial<Transport> | null)?.send === 'function') return transport as Transport;
  throw wrongType('transport', 'an object with a send method', transport);
}

export async function sendStreaming(transport: Transport, request: StreamingRequest): Promise<StreamingResponse> {
  if (!transport.stream) throw invalidArgument('transport must have a stream method in order to stream a message');
  return transport.stream(request);
}
