// One decrypted request, from its checks to the end of its response. Whatever goes wrong before the response begins
// becomes a response too (RFC 9458 §5.2).

import { EMPTY } from '../../base/bytes.js';
import { Deadline } from '../../http/deadline.js';
import { hasNoBody } from '../../http/messages.js';
import { RequestError } from '../../http/service.js';
import { TransportError } from '../../http/transport.js';
import { type BinaryRequest, type Content, expectsContinue, isWhole, type Streamed } from '../bhttp/message.js';
import { hasCode, OhttpError } from '../errors.js';
import { collect, Pieces } from '../streams.js';
import { type InnerResponse, invalidRequest, originError, sealedError } from './errors.js';
import { readInnerRequest } from './inner-request.js';
import type { ReplayCheck } from './replay.js';

/** Answers a request. `signal` fires when the answer is no longer wanted. A `TransportError` is the origin's failure. */
export type Forward = (request: Streamed<BinaryRequest>, signal: AbortSignal) => Promise<InnerResponse>;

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
  /** Its time starts anew whenever a piece of either body passes. */
  readonly #deadline: Deadline<'gateway'>;
  #requestError: unknown;
  #openBodies = 0;

  /** `clientLeft` fires when the relay's request ends early. */
  constructor(settings: InnerSettings, clientLeft: AbortSignal | undefined) {
    this.#settings = settings;
    this.#deadline = new Deadline(OhttpError, 'gateway', settings.timeout, clientLeft);
  }

  /** Never rejects. The response is whole if `plaintext` is, and otherwise its content may be a stream. */
  async respond(plaintext: Content, enc: Uint8Array): Promise<InnerResponse> {
    try {
      return await this.#deadline.wait('gateway', () => this.#respond(plaintext, enc));
    } catch (error) {
      const response = this.#responseTo(error);
      this.#abort();
      return response;
    }
  }

  /** Call it when the response is over. If a body has not reached its end, whatever still works on it is stopped. */
  end(): void {
    if (this.#openBodies > 0) this.#abort();
    this.#deadline.release();
  }

  #abort(): void {
    this.#deadline.abort('the response is no longer wanted');
  }

  async #respond(plaintext: Content, enc: Uint8Array): Promise<InnerResponse> {
    const { checkReplay, forward, maxMessageLength } = this.#settings;
    const { signal } = this.#deadline;
    const request = await readInnerRequest(plaintext).catch((error) => this.#blameRequest(error));
    const refusal = await checkReplay?.(enc, request.headers);
    if (refusal) return refusal;
    // §5.1
    if (expectsContinue(request.headers))
      return sealedError(417, 'invalid_request', 'Oblivious HTTP cannot carry 100-continue.');

    const content = isWhole(request.content)
      ? request.content
      : this.#watch(request.content, (error) => this.#blameRequest(error));
    if (signal.aborted) throw new TransportError('aborted');
    const response = await forward({ ...request, content }, signal);
    if (isWhole(response.content)) return response;
    const pieces = new Pieces(response.content, 'the response').cancelOn(signal);
    if (request.method === 'HEAD' || hasNoBody(response.status)) {
      pieces.cancel();
      return { ...response, content: EMPTY };
    }
    if (!isWhole(plaintext)) return { ...response, content: this.#watch(pieces, (error) => this.#cutResponse(error)) };
    return { ...response, content: await collect(pieces, maxMessageLength, 'the response') };
  }

  #watch(content: AsyncIterable<Uint8Array>, fail: (error: unknown) => never): AsyncIterable<Uint8Array> {
    this.#openBodies++;
    return this.#pass(content, fail);
  }

  async *#pass(content: AsyncIterable<Uint8Array>, fail: (error: unknown) => never): AsyncGenerator<Uint8Array> {
    try {
      for await (const piece of content) {
        this.#deadline.restart();
        yield piece;
      }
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
    if (!this.#deadline.signal.aborted && !this.#requestError) this.#settings.reportError(error);
    throw error;
  }

  #responseTo(error: unknown): InnerResponse {
    const cause = this.#requestError;
    if (hasCode(cause, 'TOO_LARGE')) return sealedError(413, 'invalid_request', `In the request, ${cause.message}.`);
    if (cause instanceof RequestError)
      return sealedError(cause.status, 'invalid_request', `The request is invalid: ${cause.message}.`);
    if (cause) return invalidRequest(cause instanceof OhttpError ? cause.message : 'the message is cut short');
    if (error instanceof TransportError) return originError(502, error.code, `The origin failed: ${error.message}.`);
    if (hasCode(error, 'TOO_LARGE')) return responseTooLarge();
    if (hasCode(error, 'TIMEOUT'))
      return originError(504, 'http_response_timeout', 'The origin did not answer in time.');
    if (this.#deadline.signal.aborted) return sealedError(400, 'cancelled', 'The request was cancelled.');
    this.#settings.reportError(error);
    return sealedError(500, 'handler_failed', 'The server failed.');
  }
}
