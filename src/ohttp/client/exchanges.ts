// Sealed requests to the relay, and their responses: RFC 9458 §5. Each has a context of its own, and is sent once.

import { EMPTY } from '../../base/bytes.js';
import { HpkeError } from '../../base/errors.js';
import { BoundedBody } from '../../http/body.js';
import { MAX_ERROR_LENGTH, RelayIdentity } from '../../http/failures.js';
import { sendStreaming } from '../../http/fetch-transport.js';
import { mediaTypeOf } from '../../http/messages.js';
import type { ResponseHead } from '../../http/transport.js';
import { decodeBinaryResponse, decodeResponseStream } from '../bhttp/decode.js';
import { encodeMessage, encodeStream } from '../bhttp/encode.js';
import { type BinaryRequest, type BinaryResponse, isWhole, type Streamed } from '../bhttp/message.js';
import { OhttpError, type OhttpHop, tooLarge } from '../errors.js';
import { CHUNKED, WHOLE } from '../forms.js';
import { openResponseChunks, startChunked } from '../messages/chunked.js';
import type { ResponseSecret } from '../messages/encapsulation.js';
import type { KeyConfig } from '../messages/key-config.js';
import { sealRequestAsync } from '../messages/whole.js';
import { collect, limited, Pieces, toWebStream } from '../streams.js';
import type { Call } from './call.js';
import { plainFailure, requestFailure, responseFailure, streamFailure } from './failures.js';
import type { ClientSettings } from './options.js';

/** A key of low order shows only when it is used. */
function refuseKey(cause: unknown): never {
  if (!(cause instanceof HpkeError && cause.code === 'INVALID_KEY')) throw cause;
  throw new OhttpError('NO_USABLE_CONFIG', "the gateway's key is invalid", { hop: 'gateway', cause });
}

function unreachable(error: unknown): never {
  throw requestFailure(error, 'relay');
}

const failAt =
  (hop: OhttpHop) =>
  (error: unknown): never => {
    throw responseFailure(error, hop);
  };

const isSuccess = (status: number): boolean => status >= 200 && status <= 299;

async function* blame(hop: OhttpHop, pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* pieces;
  } catch (error) {
    throw responseFailure(error, hop);
  }
}

async function* opened(secret: ResponseSecret, pieces: Pieces): AsyncGenerator<Uint8Array> {
  try {
    yield* openResponseChunks(secret, pieces);
  } catch (error) {
    throw streamFailure(error, pieces.hasEnded);
  }
}

/** As much of an error's body as arrives, up to the limit. */
async function startOf(pieces: Pieces): Promise<Uint8Array> {
  const body = new BoundedBody(MAX_ERROR_LENGTH);
  try {
    for await (const piece of pieces) {
      body.append(piece.subarray(0, MAX_ERROR_LENGTH - body.length));
      if (body.length === MAX_ERROR_LENGTH) break;
    }
  } catch {
    // The status says more than the failure to read its body would.
  }
  return body.bytes;
}

export class Exchanges {
  readonly #settings: ClientSettings;
  readonly #relay: RelayIdentity;

  constructor(settings: ClientSettings) {
    this.#settings = settings;
    this.#relay = new RelayIdentity(settings.relay);
  }

  /** For a request whose content is whole. */
  async whole(config: KeyConfig, request: Streamed<BinaryRequest>, { signal }: Call): Promise<BinaryResponse> {
    const { relay: url, transport, timeout, padding, maxMessageLength: maxLength } = this.#settings;
    const sealed = await sealRequestAsync(config, encodeMessage(request as BinaryRequest, { padding })).catch(
      refuseKey,
    );
    if (sealed.message.length > maxLength) throw tooLarge('the request', maxLength);
    const outer = { url, headers: WHOLE.requestHeaders, body: sealed.message, maxLength, timeout, signal };
    const send = async () => transport.send({ method: 'POST', atMostOnce: true, ...outer });
    const response = await send().catch(unreachable);
    this.#check(response, response.body, WHOLE);
    const plaintext = await sealed.openResponseAsync(response.body).catch(failAt('relay'));
    this.#relay.learn(response);
    try {
      return decodeBinaryResponse(plaintext);
    } catch (error) {
      throw responseFailure(error, 'gateway');
    }
  }

  /** Gives the response once its head has arrived. */
  async chunked(
    config: KeyConfig,
    request: Streamed<BinaryRequest>,
    { signal, onUploadError }: Call,
  ): Promise<Streamed<BinaryResponse>> {
    const { relay: url, transport, timeout, padding, maxStreamLength: maxLength } = this.#settings;
    const { seal, secret } = await startChunked(config).catch(refuseKey);
    const sealed = limited(seal(encodeStream(request, padding, timeout)), maxLength, 'the request', onUploadError);
    // Browsers can stream an upload only over HTTP/2, if at all, so a request that is all there goes as bytes.
    const body = isWhole(request.content) ? await collect(sealed, maxLength, 'the request') : toWebStream(sealed);
    const outer = { url, headers: CHUNKED.requestHeaders, body, maxLength, timeout, signal };
    const response = await sendStreaming(transport, { method: 'POST', ...outer }).catch(unreachable);
    const pieces = new Pieces(response.body, 'the response');
    const errorBody = isSuccess(response.status) ? EMPTY : await startOf(pieces);
    this.#check(response, errorBody, CHUNKED);
    const message = await decodeResponseStream(opened(secret, pieces)).catch(failAt('gateway'));
    this.#relay.learn(response);
    return { ...message, content: blame('gateway', message.content as AsyncIterable<Uint8Array>) };
  }

  #check(head: ResponseHead, body: Uint8Array, form: typeof WHOLE | typeof CHUNKED): void {
    const { status } = head;
    if (!isSuccess(status)) {
      // A custom transport's head may be an instance of a class, whose methods a spread would lose.
      const response = { status, header: head.header.bind(head), headerNames: head.headerNames?.bind(head), body };
      throw plainFailure(response, this.#relay, form === CHUNKED);
    }
    const type = form.responseType;
    if (mediaTypeOf(head.header('content-type')) === type) return;
    throw new OhttpError('BAD_RESPONSE', `the relay's response is not of type ${type}`, { hop: 'relay', status });
  }
}
