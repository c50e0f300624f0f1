// A connection in HTTP/1.1, which carries one request at a time.

import { Agent, type IncomingMessage, request as startRequest } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { hasNoBody } from '../../http/messages.js';
import { type StreamingRequest, TransportError } from '../../http/transport.js';
import { MAX_HEADER_BYTES } from '../http-limits.js';
import { wholenessOf } from '../streams.js';
import {
  type AttemptObserver,
  type Channel,
  type ChannelOptions,
  failureOf,
  headersOf,
  type RequestBody,
  terminated,
  writeBody,
} from './channel.js';

export class Http1Channel implements Channel {
  readonly capacity = 1;
  readonly #socket: TLSSocket;
  readonly #options: ChannelOptions;
  /**
   * Keeps the connection open between requests, and is given no other. With a `timeout`, it closes the connection a
   * second before the server's `Keep-Alive` header says that the server will.
   */
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1, timeout: 60_000 });
  /** A first request before this time is not watched for silence, since the handshake has just shown that the path works. */
  #provenUntil: number;

  constructor(socket: TLSSocket, options: ChannelOptions) {
    this.#socket = socket;
    this.#options = options;
    this.#provenUntil = performance.now() + options.silence;
    const createConnection = (_: unknown, created: (error: Error | null, socket?: TLSSocket) => void): void =>
      socket.writable ? created(null, socket) : created(terminated());
    Object.assign(this.#agent, { createConnection });
  }

  get isOpen(): boolean {
    return this.#socket.writable;
  }

  send(request: StreamingRequest, body: RequestBody, observer: AttemptObserver): () => void {
    const { url, method, atMostOnce } = request;
    const outgoing = startRequest({
      agent: this.#agent,
      method,
      path: url.pathname + url.search,
      headers: { host: url.host, ...headersOf(request, body) },
      maxHeaderSize: MAX_HEADER_BYTES,
    });
    // HTTP/1.1 has no ping to tell silence from a slow answer. So only a request that can be sent again is watched.
    const { onSilence, silence } = this.#options;
    const watch =
      atMostOnce || performance.now() < this.#provenUntil ? undefined : setTimeout(onSilence, silence).unref();
    this.#provenUntil = 0;
    let incoming: IncomingMessage | undefined;
    outgoing.on('response', (response) => {
      const { statusCode: status = 0, headers } = response;
      incoming = response;
      response.on('error', (error) => observer.onFailure(failureOf(error)));
      const isWhole = hasNoBody(status) ? () => response.complete : wholenessOf(response);
      observer.onResponse({ status, headers, body: response, isWhole });
    });
    // A server that has answered early may close the connection under the rest of the request.
    outgoing.on('error', (error) => incoming?.complete || observer.onFailure(failureOf(error), !outgoing.socket));
    outgoing.on('upgrade', () => observer.onFailure(new TransportError('http_protocol_error')));
    if (body && !ArrayBuffer.isView(body)) outgoing.flushHeaders();
    writeBody(outgoing, body, observer);
    return () => {
      clearTimeout(watch);
      if (!incoming?.readableEnded || !outgoing.writableFinished) this.destroy();
    };
  }

  destroy(): void {
    this.#socket.destroy();
  }
}
