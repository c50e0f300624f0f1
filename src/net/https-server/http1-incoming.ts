// A request that came in HTTP/1.1.

import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import type { Connection } from './connection.js';
import { Incoming, type ListenerContext } from './incoming.js';

const SHORT_BODY = 4096;

export class Http1Incoming extends Incoming {
  readonly #incoming: IncomingMessage;
  readonly #outgoing: ServerResponse;

  constructor(context: ListenerContext, connection: Connection, incoming: IncomingMessage, outgoing: ServerResponse) {
    const { method = '', url = '', headers } = incoming;
    // RFC 9112 §3.2.2: a server must take the absolute form too.
    super(context, connection, method, url.replace(/^https?:\/\/[^/?]*/i, ''), headers);
    this.#incoming = incoming;
    this.#outgoing = outgoing;
    outgoing.on('close', () => this.end());
    if (this.receive(incoming) && headers.expect) outgoing.writeContinue();
  }

  protected get isReceived(): boolean {
    return this.#incoming.complete;
  }

  protected get isSent(): boolean {
    return this.#outgoing.writableEnded;
  }

  protected writeWhole(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void {
    this.#respond(status, headers).end(body);
  }

  protected writeHead(status: number, headers: OutgoingHttpHeaders): Writable {
    this.#respond(status, headers).flushHeaders();
    return this.#outgoing;
  }

  #respond(status: number, headers: OutgoingHttpHeaders): ServerResponse {
    const { expect, 'content-length': length } = this.#incoming.headers;
    // Discarding a short body costs less than the handshake with which a client past its rate limit would come back.
    const canSkipBody = status === 429 && !expect && Number(length) <= SHORT_BODY;
    if (!(this.isReceived || canSkipBody) || this.connection.isEnding) headers.connection = 'close';
    return this.#outgoing.writeHead(status, headers);
  }

  protected reset(): void {
    this.connection.destroy();
  }
}
