// One request at the HTTPS listener, from its headers to the last byte of its response, in either version of HTTP.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Readable } from 'node:stream';
import { BoundedBody } from '../odoh/body.js';
import { type HttpRequest, type HttpResponse, hasNoBody, httpRequest } from '../odoh/http.js';
import { MAX_MESSAGE_LENGTH } from '../odoh/messages.js';
import { isTooLong, type OdohService, type Refusal } from '../odoh/service.js';
import type { Admission, Work } from './admission.js';
import type { SlowClients, Waiter } from './slow-clients.js';

export interface ExchangeContext {
  readonly service: OdohService;
  readonly admission: Admission;
  readonly slowClients: SlowClients;
}

/** What an exchange knows of the connection that carries it. */
export interface Carrier {
  exchanges: number;
  idleSince: number;
  /** It is past the limit on connections. */
  readonly isSurplus: boolean;
  /** It is to carry no further request. */
  isEnding: boolean;
  destroy(): void;
}

/** Unread responses up to this long hold no more, on one connection, than its buffers in the kernel do. */
const SHORT_RESPONSE = 4096;

export const ignore = (): void => {};

abstract class Exchange implements Work, Waiter {
  protected readonly carrier: Carrier;
  /** Whether the body has been read to its end. */
  protected isReceived = false;
  readonly #context: ExchangeContext;
  readonly #request: HttpRequest;
  #state: 'receiving' | 'serving' | 'sending' | 'over' = 'receiving';

  constructor(context: ExchangeContext, carrier: Carrier, request: HttpRequest) {
    this.#context = context;
    this.#request = request;
    this.carrier = carrier;
    carrier.exchanges++;
  }

  protected abstract write(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void;
  protected abstract abort(): void;

  /** Gives `false` if the request has been refused on its headers. */
  protected receive(source: Readable, contentLength: string | undefined): boolean {
    const { admission, slowClients } = this.#context;
    if (isTooLong(contentLength)) this.refuse(413);
    else if (this.carrier.isSurplus) this.refuse(503);
    if (this.#state !== 'receiving') return false;

    const body = new BoundedBody(MAX_MESSAGE_LENGTH);
    source.on('data', (chunk: Uint8Array) => {
      if (this.#state !== 'receiving') return;
      if (body.append(chunk)) slowClients.hold(this, chunk.length);
      else this.refuse(413);
    });
    source.on('end', () => {
      if (this.#state !== 'receiving') return;
      this.isReceived = true;
      this.#state = 'serving';
      this.#request.body = body.bytes;
      slowClients.release(this);
      admission.submit(this);
    });
    slowClients.hold(this, 0);
    return true;
  }

  async serve(): Promise<void> {
    if (this.#state === 'serving') this.#send(await this.#context.service.handle(this.#request));
  }

  refuse(status: Refusal = 503): void {
    if (this.#state !== 'over') this.#send(this.#context.service.refuse(this.#request, status));
  }

  giveUp(): void {
    if (this.#state === 'receiving') this.refuse(408);
    else this.abort();
  }

  #send({ status, headers, body }: HttpResponse): void {
    if (this.#state === 'over') return;
    const { slowClients } = this.#context;
    this.#state = 'sending';
    slowClients.release(this);
    if (!hasNoBody(status)) headers['content-length'] = `${body.length}`;
    try {
      this.write(status, headers, hasNoBody(status) || this.#request.method === 'HEAD' ? undefined : body);
    } catch {
      // The client has left, and the event that says so is still on its way.
      this.abort();
    }
    slowClients.hold(this, body.length);
  }

  protected end(): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    this.#context.slowClients.release(this);
    if (--this.carrier.exchanges === 0) this.carrier.idleSince = performance.now();
  }
}

export class Http2Exchange extends Exchange {
  readonly #stream: ServerHttp2Stream;
  /** A stream closes once its frames are queued on the connection, where they stay for as long as nobody reads. */
  #isQueued = false;

  constructor(context: ExchangeContext, carrier: Carrier, stream: ServerHttp2Stream, headers: IncomingHttpHeaders) {
    super(
      context,
      carrier,
      httpRequest(headers[':method'] ?? '', headers[':path'] ?? '', (name) => headers[name]),
    );
    this.#stream = stream;
    stream.on('error', ignore);
    // A reset also ends the body, which must not then pass for a whole one.
    stream.on('aborted', () => this.end());
    stream.on('close', () => this.#isQueued || this.end());
    if (!this.receive(stream, headers['content-length'])) stream.resume();
  }

  protected write(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void {
    const stream = this.#stream;
    headers[':status'] = status;
    stream.respond(headers, body ? undefined : { endStream: true });
    if (body && body.length > SHORT_RESPONSE) {
      this.#isQueued = true;
      stream.write(body, () => {
        this.#isQueued = false;
        if (stream.destroyed) this.end();
      });
      stream.end();
    } else if (body) {
      stream.end(body);
    }
    // RFC 9113 §8.1: a reset without an error, after the whole response, tells the client to stop sending.
    if (!this.isReceived) stream.once('finish', () => setImmediate(() => stream.close(constants.NGHTTP2_NO_ERROR)));
  }

  protected abort(): void {
    if (this.#isQueued) this.carrier.destroy();
    else this.#stream.destroy(new Error('the client is too slow'));
  }
}

export class Http1Exchange extends Exchange {
  readonly #outgoing: ServerResponse;

  constructor(context: ExchangeContext, carrier: Carrier, incoming: IncomingMessage, outgoing: ServerResponse) {
    const { method = '', url = '', headers } = incoming;
    // RFC 9112 §3.2.2: a server must take the absolute form too.
    super(
      context,
      carrier,
      httpRequest(method, url.replace(/^https?:\/\/[^/?]*/i, ''), (name) => headers[name]),
    );
    this.#outgoing = outgoing;
    outgoing.on('close', () => this.end());
    if (this.receive(incoming, headers['content-length']) && headers.expect) outgoing.writeContinue();
  }

  protected write(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void {
    if (!this.isReceived || this.carrier.isEnding) headers.connection = 'close';
    this.#outgoing.writeHead(status, headers).end(body);
  }

  protected abort(): void {
    this.carrier.destroy();
  }
}
