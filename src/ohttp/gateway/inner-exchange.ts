// One decrypted request, from its checks to the end of its response. Whatever goes wrong before the response begins
// becomes a response too (RFC 9458 §5.2).

import { EMPTY } from '../../base/bytes.js';
import { BoundedBody } from '../../http/body.js';
import { Deadline } from '../../http/deadline.js';
import type { Account } from '../../http/memory.js';
import { type HttpRequest, hasNoBody } from '../../http/messages.js';
import { RequestError } from '../../http/service.js';
import { TransportError } from '../../http/transport.js';
import { type BinaryRequest, type Content, expectsContinue, isWhole, type Streamed } from '../bhttp/message.js';
import { hasCode, OhttpError, tooLarge } from '../errors.js';
import { Pieces } from '../streams.js';
import { type InnerResponse, invalidRequest, originError, sealedError } from './errors.js';
import { readInnerRequest } from './inner-request.js';
import type { ReplayCheck } from './replay.js';

/**
 * Answers a request. `signal` fires when the answer is no longer wanted, with an `Ending` as its reason. A
 * `TransportError` is the origin's failure.
 */
export type Forward = (
  request: Streamed<BinaryRequest>,
  signal: AbortSignal,
  memory?: Account,
) => Promise<InnerResponse>;

type Waiting = 'origin' | 'client' | 'memory';

/** Why an exchange ended early. */
export class Ending extends OhttpError {
  /** For a `TIMEOUT`: what the gateway was waiting for, and so what is to blame. */
  readonly awaited: Waiting | undefined;

  constructor(code: 'TIMEOUT' | 'ABORTED', message: string, { hop, cause }: { hop?: Waiting; cause?: unknown }) {
    super(code, message, hop ? { hop: 'gateway' } : { cause });
    this.awaited = hop;
  }
}

export interface InnerSettings {
  readonly forward: Forward;
  readonly checkReplay: ReplayCheck | undefined;
  readonly timeout: number;
  readonly maxMessageLength: number;
  reportError(error: unknown): void;
}

export const responseTooLarge = (): InnerResponse =>
  originError(502, 'http_response_body_size', 'The response is too large for a whole message. Use a chunked request.');

export class InnerExchange {
  readonly #settings: InnerSettings;
  readonly #memory: Account | undefined;
  /** Its time starts anew whenever a piece of either body passes. */
  readonly #deadline: Deadline<Waiting>;
  #requestError: unknown;
  #openBodies = 0;
  #isAnswered = false;

  constructor(settings: InnerSettings, { signal: clientLeft, memory }: HttpRequest) {
    this.#settings = settings;
    this.#memory = memory;
    this.#deadline = new Deadline<Waiting>(Ending, 'origin', settings.timeout, clientLeft);
  }

  /** Never rejects. The response is whole if `plaintext` is, and otherwise its content may be a stream. */
  async respond(plaintext: Content, enc: Uint8Array): Promise<InnerResponse> {
    try {
      return await this.#deadline.wait('origin', () => this.#respond(plaintext, enc));
    } catch (error) {
      const response = this.#responseTo(error);
      this.#abort(error);
      return response;
    }
  }

  /** Call it when the response is over. If a body has not reached its end, whatever still works on it is stopped. */
  end(): void {
    if (this.#openBodies > 0) this.#abort();
    this.#deadline.release();
  }

  #abort(cause?: unknown): void {
    this.#deadline.abort('the response is no longer wanted', cause);
  }

  async #respond(plaintext: Content, enc: Uint8Array): Promise<InnerResponse> {
    const { checkReplay, forward } = this.#settings;
    const { signal } = this.#deadline;
    const arriving = isWhole(plaintext) ? plaintext : this.#fromClient(plaintext);
    const request = await readInnerRequest(arriving).catch((error) => this.#blameRequest(error));
    const refusal = await checkReplay?.(enc, request.headers);
    if (refusal) return refusal;
    // §5.1
    if (expectsContinue(request.headers))
      return sealedError(417, 'invalid_request', 'Oblivious HTTP cannot carry 100-continue.');

    const content = isWhole(request.content)
      ? request.content
      : this.#watch(request.content, (error) => this.#blameRequest(error));
    if (signal.aborted) throw new TransportError('aborted');
    const response = await forward({ ...request, content }, signal, this.#memory);
    this.#isAnswered = true;
    if (isWhole(response.content)) return response;
    const pieces = new Pieces(response.content, 'the response').cancelOn(signal);
    if (request.method === 'HEAD' || hasNoBody(response.status)) {
      pieces.cancel();
      return { ...response, content: EMPTY };
    }
    if (isWhole(plaintext)) return { ...response, content: await this.#gather(pieces, response.contentLength) };
    return { ...response, content: this.#watch(this.#fromOrigin(pieces), (error) => this.#cutResponse(error)) };
  }

  /** Every chunk is progress, since one of a padded request may hold no content. */
  async *#fromClient(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.#deadline.restart();
      if (!this.#isAnswered) this.#deadline.hop = 'origin';
      yield chunk;
      if (!this.#isAnswered) this.#deadline.hop = 'client';
    }
    if (!this.#isAnswered) this.#deadline.hop = 'origin';
  }

  async *#fromOrigin(pieces: Pieces): AsyncGenerator<Uint8Array> {
    let passing = 0;
    // A piece on its way out is held in three forms: as it came, framed, and sealed.
    this.#memory?.watch(() => 3 * passing);
    this.#deadline.hop = 'origin';
    for await (const piece of pieces) {
      this.#deadline.restart();
      this.#deadline.hop = 'client';
      passing = piece.length;
      yield piece;
      passing = 0;
      this.#deadline.hop = 'origin';
    }
  }

  /** While it waits for memory it reads nothing, which holds the origin back. */
  async #gather(pieces: Pieces, statedLength = Number.NaN): Promise<Uint8Array> {
    const { maxMessageLength } = this.#settings;
    if (statedLength > maxMessageLength) throw tooLarge('the response', maxMessageLength);
    const body = new BoundedBody(maxMessageLength, statedLength);
    for await (const piece of pieces) {
      if (!body.append(piece)) throw tooLarge('the response', maxMessageLength);
      const turn = body.countIn(this.#memory?.response);
      if (!turn) continue;
      await this.#deadline.wait('memory', () => turn);
      if (!this.#memory?.response.wasHeldBack) this.#deadline.hop = 'origin';
    }
    return body.bytes;
  }

  #watch(content: AsyncIterable<Uint8Array>, fail: (error: unknown) => never): AsyncIterable<Uint8Array> {
    this.#openBodies++;
    return this.#pass(content, fail);
  }

  async *#pass(content: AsyncIterable<Uint8Array>, fail: (error: unknown) => never): AsyncGenerator<Uint8Array> {
    try {
      yield* content;
      this.#openBodies--;
    } catch (error) {
      fail(error);
    }
  }

  #blameRequest(error: unknown): never {
    this.#requestError ??= error;
    throw error;
  }

  /** The status has been sent, so all that is left is to end without a final chunk. */
  #cutResponse(error: unknown): never {
    const { aborted, reason } = this.#deadline.signal;
    if (!aborted && !this.#requestError) this.#settings.reportError(error);
    if (!hasCode(reason, 'TIMEOUT')) throw error;
    throw new OhttpError('TIMEOUT', `the response was cancelled: ${reason.message}`);
  }

  #responseTo(error: unknown): InnerResponse {
    const cause = this.#requestError;
    if (hasCode(cause, 'TOO_LARGE')) return sealedError(413, 'invalid_request', `In the request, ${cause.message}.`);
    if (cause instanceof RequestError)
      return sealedError(cause.status, 'invalid_request', `The request is invalid: ${cause.message}.`);
    if (cause) return invalidRequest(cause instanceof OhttpError ? cause.message : 'the message is cut short');
    if (error instanceof TransportError && error.code === 'proxy_internal_error') {
      this.#settings.reportError(error);
      return originError(503, error.code, `The gateway failed: ${error.message}.`);
    }
    if (error instanceof TransportError) return originError(502, error.code, `The origin failed: ${error.message}.`);
    if (hasCode(error, 'TOO_LARGE')) return responseTooLarge();
    const awaited = error instanceof Ending && error.awaited;
    if (awaited === 'client') return sealedError(408, 'invalid_request', 'The request took too long to arrive.');
    if (awaited === 'memory')
      return originError(504, 'proxy_internal_response', 'The gateway had no memory for the response.');
    if (hasCode(error, 'TIMEOUT'))
      return originError(504, 'http_response_timeout', 'The origin did not answer in time.');
    if (this.#deadline.signal.aborted) return sealedError(400, 'cancelled', 'The request was cancelled.');
    this.#settings.reportError(error);
    return sealedError(500, 'handler_failed', 'The server failed.');
  }
}
