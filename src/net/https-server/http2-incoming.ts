// A request that came as an HTTP/2 stream.

import type { OutgoingHttpHeaders } from 'node:http';
import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Writable } from 'node:stream';
import { ignore } from '../../http/streams.js';
import type { Connection } from './connection.js';
import { Incoming, type ListenerContext } from './incoming.js';

/** Unread responses up to this long hold no more, on one connection, than its buffers in the kernel do. */
const SHORT_RESPONSE = 4096;

export class Http2Incoming extends Incoming {
  readonly #stream: ServerHttp2Stream;
  /** A stream closes once its frames are queued on the connection, where they stay for as long as nobody reads. */
  #isQueued = false;

  constructor(
    context: ListenerContext,
    connection: Connection,
    stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
  ) {
    super(context, connection, headers[':method'] ?? '', headers[':path'] ?? '', headers);
    this.#stream = stream;
    stream.on('error', ignore);
    // A reset also ends the body, which must not then pass for a whole one.
    stream.on('aborted', () => this.end());
    stream.on('close', () => {
      if (stream.rstCode || stream.aborted) connection.resets++;
      if (!this.#isQueued) this.end();
    });
    // RFC 9110 §10.1.1: such a client sends no body until it is told to.
    if (this.receive(stream) && headers.expect?.toLowerCase() === '100-continue' && !stream.closed)
      stream.additionalHeaders({ ':status': 100 });
  }

  protected get isReceived(): boolean {
    return this.#stream.readableEnded && !this.#stream.aborted && !this.#stream.rstCode;
  }

  protected get isSent(): boolean {
    return !this.#stream.aborted && !this.#stream.rstCode;
  }

  protected writeWhole(status: number, headers: OutgoingHttpHeaders, body: Uint8Array | undefined): void {
    const stream = this.#stream;
    this.#respond(status, headers, !body);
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
  }

  protected writeHead(status: number, headers: OutgoingHttpHeaders): Writable {
    this.#respond(status, headers, false);
    return this.#stream;
  }

  #respond(status: number, headers: OutgoingHttpHeaders, endStream: boolean): void {
    const stream = this.#stream;
    headers[':status'] = status;
    stream.respond(headers, endStream ? { endStream } : undefined);
    if (this.isReceived) return;
    // RFC 9113 §8.1: a reset without an error, after the whole response, tells the client to stop sending.
    const stopClient = (): void => {
      stream.close(constants.NGHTTP2_NO_ERROR);
      this.end();
    };
    stream.once('finish', () => setImmediate(() => this.isReceived || stopClient()));
  }

  protected reset(): void {
    if (this.#isQueued) {
      this.connection.destroy();
      return;
    }
    // Not `close`, which first ends the body as if it were whole.
    this.#stream.destroy(new Error('the response was given up'));
    this.connection.checkAlive(this.context.streamTimeout);
  }
}
