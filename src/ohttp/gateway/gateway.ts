// The gateway, which RFC 9458 calls the Oblivious Gateway Resource: its HTTP outside, and the sealing of its inside.

import { readFields, wrongType } from '../../base/arguments.js';
import { concat, EMPTY, utf8 } from '../../base/bytes.js';
import { readMilliseconds, readPath } from '../../base/settings.js';
import { type HttpRequest, type HttpResponse, pathnameOf, plainText } from '../../http/messages.js';
import { type BodyPolicy, HttpService, type HttpServiceOptions, SERVICE_OPTIONS } from '../../http/service.js';
import { encodeParts, encodeStream, lengthOf, readPadding } from '../bhttp/encode.js';
import { contentOf, headOf, isResponse, requestOf } from '../bhttp/fetch.js';
import type { BinaryResponse, Field } from '../bhttp/message.js';
import { hasCode, OhttpError } from '../errors.js';
import type { OhttpEvent } from '../events.js';
import { bodyPolicyOf, CHUNKED, formOf, WHOLE, WRONG_TYPE } from '../forms.js';
import { DEFAULT_TIMEOUTS, LIMIT_OPTIONS, type Limits, type MessageLimits, readLimits } from '../limits.js';
import { openChunked, sealResponseChunks } from '../messages/chunked.js';
import type { OhttpKey } from '../messages/encapsulation.js';
import { GATEWAY_PATH, KEYS_MEDIA_TYPE } from '../messages/key-config.js';
import { type OpenedRequest, openWhole } from '../messages/whole.js';
import { KEY_PROBLEM, PROBLEM_MEDIA_TYPE } from '../problems.js';
import { limited, Pieces, toWebStream } from '../streams.js';
import { type InnerResponse, invalidRequest } from './errors.js';
import { type Forward, InnerExchange, type InnerSettings, responseTooLarge } from './inner-exchange.js';
import { type GatewayKeys, indexKeys, type KeyIndex } from './keys.js';
import { type ReplayOptions, readReplay } from './replay.js';

/** What a gateway is made of. */
export interface GatewayOptions extends HttpServiceOptions<OhttpEvent>, MessageLimits {
  /** A keyring, or keys that never change. */
  keys: GatewayKeys | readonly OhttpKey[];
  /**
   * Answers a decrypted request. The client chose its URL, so check the host before you fetch it. The request's
   * `signal` fires when the client leaves or time runs out. An exception becomes a sealed 500.
   */
  handle: (request: Request) => Response | Promise<Response>;
  /** Where it takes requests and publishes its keys: by default `/.well-known/ohttp-gateway`. */
  path?: string | undefined;
  /** Refuses a request that has been seen before, or whose `date` is not close to the present. By default false. */
  replay?: boolean | ReplayOptions | undefined;
  /** Pads each response to a multiple of this many bytes, up to 1 MiB. A stream then goes in whole blocks. */
  padding?: number | undefined;
  /** The milliseconds that a whole response may take, or that a chunked exchange may stay silent. By default 60,000. */
  timeout?: number | undefined;
}

const OPTIONS = [
  'keys',
  'handle',
  'path',
  'replay',
  'padding',
  'timeout',
  ...LIMIT_OPTIONS,
  ...SERVICE_OPTIONS,
] as const;

/** The longest response nonce, and the tag. */
const SEALING_OVERHEAD = 32 + 16;

/** A relay that is short of memory takes long responses in turn. By default this gives it a minute, as for a stream. */
const PATIENCE = 6;

/**
 * A handler may pass its request to `fetch`. Only some runtimes' `fetch` decodes Zstandard, and the response does not
 * say whether it did, so the client could get encoded bytes with no `content-encoding`.
 */
function withoutZstd([name, value]: Field): Field {
  if (name !== 'accept-encoding') return [name, value];
  const others = value.split(',').filter((coding) => !/^\s*zstd\b/i.test(coding));
  return [name, others.join(',').trim() || 'identity'];
}

function forwardTo(handle: unknown): Forward {
  if (typeof handle !== 'function') throw wrongType('handle', 'a function', handle);
  return async (message, signal) => {
    let request: Request;
    try {
      request = requestOf({ ...message, headers: message.headers.map(withoutZstd) }, signal);
    } catch (error) {
      return invalidRequest((error as OhttpError).message);
    }
    // Node stops following the signal once the `Request` is collected, even if a handler still holds `request.signal`.
    signal.addEventListener('abort', () => request);
    const response: unknown = await handle(request);
    if (!isResponse(response)) throw wrongType('the result of handle', 'a Response', response);
    return { ...headOf(response), content: await contentOf(response), trailers: [] };
  };
}

/**
 * The answer to a request that was not decrypted (§5.2 and §5.3). An id is used again after 256 generations, so a
 * request that does not decrypt may well have an old key: it gets the same answer as one with an unknown id.
 */
function plainError(error: unknown): HttpResponse {
  if (!(error instanceof OhttpError)) throw error;
  if (error.code === 'TOO_LARGE') return { ...plainText(413, `In the request, ${error.message}.`), error: 'too_large' };
  return {
    status: 400,
    headers: { 'content-type': PROBLEM_MEDIA_TYPE, 'cache-control': 'no-store' },
    body: utf8(
      JSON.stringify({ type: KEY_PROBLEM, title: 'The request cannot be decrypted with any key of this gateway.' }),
    ),
    error: hasCode(error, 'UNKNOWN_KEY') ? 'unknown_key' : 'undecryptable',
  };
}

/** §5: nothing outside the encryption depends on what is inside. */
const sealed = (
  form: typeof WHOLE | typeof CHUNKED,
  body: HttpResponse['body'],
  { status, error }: InnerResponse,
): HttpResponse => ({
  status: 200,
  headers: { ...form.responseHeaders, 'cache-control': 'no-store' },
  body,
  error,
  event: { innerStatus: status },
});

/**
 * Decrypts requests, has them answered, and encrypts the responses. It sees what is asked, and not who asks. Give its
 * `fetch` to any server of `Request`s, or itself to `listenHttps`.
 */
export class OhttpGateway extends HttpService {
  readonly #keys: KeyIndex;
  readonly #path: string;
  readonly #padding: number;
  readonly #limits: Limits;
  readonly #inner: InnerSettings;

  constructor(options: GatewayOptions);
  /** @internal `forward` works on plain messages, and so keeps trailers and informational responses. */
  constructor(options: Omit<GatewayOptions, 'handle'>, forward: Forward);
  constructor(options: unknown, forward?: Forward) {
    const fields = readFields(options, 'options', OPTIONS);
    super({ role: 'gateway', methods: 'GET, POST', requestHeaders: 'incremental' }, fields);
    this.#keys = indexKeys(fields.keys);
    this.#path = readPath(fields.path, GATEWAY_PATH);
    this.#padding = readPadding(fields.padding);
    this.#limits = readLimits(fields);
    this.#inner = {
      forward: forward ?? forwardTo(fields.handle),
      checkReplay: readReplay(fields.replay),
      timeout: readMilliseconds(fields.timeout, 'timeout', DEFAULT_TIMEOUTS.gateway),
      maxMessageLength: this.#limits.maxMessageLength,
      reportError: (error) => this.reportError(error),
    };
  }

  /** @internal */
  owns(request: HttpRequest): boolean {
    return pathnameOf(request) === this.#path;
  }

  /** @internal */
  bodyPolicy(request: HttpRequest): BodyPolicy {
    return { ...bodyPolicyOf(request, this.#limits), patience: PATIENCE };
  }

  /** @internal */
  protected kindOf(request: HttpRequest): string {
    if (!this.owns(request)) return 'other';
    return request.method === 'GET' || request.method === 'HEAD' ? 'keys' : (formOf(request)?.kind ?? 'other');
  }

  /** @internal */
  protected answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    if (!this.owns(request)) return plainText(404, 'There is nothing at this path.');
    if (request.method === 'GET' || request.method === 'HEAD') return this.#publishKeys();
    if (request.method !== 'POST')
      return plainText(405, 'The method must be GET or POST.', { allow: 'GET, HEAD, POST' });
    const form = formOf(request);
    if (!form) return plainText(415, WRONG_TYPE);
    return (form === WHOLE ? this.#answerWhole(request) : this.#answerChunked(request)).catch(plainError);
  }

  /** RFC 9540 §6 */
  #publishKeys(): HttpResponse {
    const published = this.#keys.published();
    if (!published) return plainText(503, 'The gateway has no keys yet.', { 'retry-after': '1' });
    const headers = { 'content-type': KEYS_MEDIA_TYPE, 'cache-control': `max-age=${published.maxAge}` };
    return { status: 200, headers, body: published.keys };
  }

  /** The sealed request is let go of, so that a long one is not held twice while it is answered. */
  async #open(request: HttpRequest): Promise<OpenedRequest> {
    const { body } = request;
    request.body = EMPTY;
    return openWhole(await this.#keys.find(body), body);
  }

  async #answerWhole(request: HttpRequest): Promise<HttpResponse> {
    const opened = await this.#open(request);
    const exchange = new InnerExchange(this.#inner, request);
    let response = await exchange.respond(opened.request, opened.enc);
    exchange.end();
    const encode = () => encodeParts(response as BinaryResponse, { padding: this.#padding });
    let plaintext = encode();
    if (lengthOf(plaintext) + SEALING_OVERHEAD > this.#limits.maxMessageLength) {
      response = responseTooLarge();
      plaintext = encode();
    }
    // A budget comes from Node's listener. Elsewhere only the asynchronous call can use WebCrypto.
    const body = request.memory
      ? opened.sealResponseParts(plaintext)
      : await opened.sealResponseAsync(concat(...plaintext));
    return sealed(WHOLE, body, response);
  }

  async #answerChunked(outer: HttpRequest): Promise<HttpResponse> {
    const pieces = new Pieces(outer.stream ?? outer.body, 'the request');
    const findKeys = (header: Uint8Array) => this.#keys.find(header);
    const { memory } = outer;
    if (memory) memory.isOpening = true;
    const { request, secret } = await openChunked(pieces, findKeys, undefined, memory?.request).catch((error) => {
      pieces.cancel();
      throw error;
    });
    if (memory) memory.isOpening = false;
    const exchange = new InnerExchange(this.#inner, outer);
    const response = await exchange.respond(request, secret.enc);
    const plaintext = encodeStream(response, this.#padding, this.#inner.timeout, memory);
    const chunks = sealResponseChunks(secret, plaintext);
    const onEnd = (): void => {
      exchange.end();
      pieces.cancel();
    };
    return sealed(CHUNKED, toWebStream(limited(chunks, this.#limits.maxStreamLength, 'the response'), onEnd), response);
  }
}
