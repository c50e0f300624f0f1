// One connection to a server, in either version of HTTP, as a pool sees it.

import { Agent, request as http1Request } from 'node:http';
import { type ClientHttp2Session, connect, constants } from 'node:http2';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { BoundedBody } from '../odoh/body.js';
import { TransportError, type TransportRequest, type TransportResponse } from '../odoh/transport.js';
import { MAX_HEADER_BYTES, MAX_STREAMS, SESSION_MEGABYTES } from './http-limits.js';

/** How long a connection that has let a request go unanswered gets to show that it is alive. */
const PING_TIMEOUT = 2000;

/** May be called more than once. The first call counts. */
type Done = (outcome: TransportResponse | TransportError) => void;

export interface Channel {
  /** How many requests it can carry at once: zero from the moment that it is going away. */
  readonly capacity: number;
  /** Returns the way to cancel. */
  send(request: TransportRequest, done: Done): () => void;
  destroy(): void;
}

const terminated = (cause?: unknown): TransportError => new TransportError('connection_terminated', { cause });

function failureOf(cause: NodeJS.ErrnoException): TransportError {
  const isMalformed = cause.code?.startsWith('HPE_') || cause.code === 'ERR_HTTP2_ERROR';
  return isMalformed ? new TransportError('http_protocol_error', { cause }) : terminated(cause);
}

const headersOf = ({ headers, body }: TransportRequest): Record<string, string> =>
  body ? { ...headers, 'content-length': `${body.length}` } : { ...headers };

function readResponse(
  source: Readable,
  head: { status: number; headers: NodeJS.Dict<string | string[]> },
  maxLength: number,
  done: Done,
): void {
  const { status, headers } = head;
  const body = new BoundedBody(maxLength);
  const refuse = (): void => {
    done(new TransportError('http_response_body_size'));
    source.destroy();
  };
  if (Number(headers['content-length']) > maxLength) refuse();
  source.on('data', (chunk: Uint8Array) => body.append(chunk) || refuse());
  source.on('end', () => {
    // An HTTP/2 stream also ends when it is reset, or its connection is lost.
    const isCut = (source as { rstCode?: number }).rstCode || body.bytes.length < Number(headers['content-length']);
    done(isCut ? terminated() : { status, header: (name) => headers[name]?.toString(), body: body.bytes });
  });
}

class Http2Channel implements Channel {
  readonly #session: ClientHttp2Session;
  readonly #socket: TLSSocket;
  /** What RFC 9113 §6.5.2 advises as the least, until the server has said. */
  #maxStreams = 100;
  #pingTimer: NodeJS.Timeout | undefined;

  constructor(socket: TLSSocket, origin: string, onChange: () => void) {
    const settings = { enablePush: false, maxHeaderListSize: MAX_HEADER_BYTES };
    this.#socket = socket;
    this.#session = connect(origin, { createConnection: () => socket, settings, maxSessionMemory: SESSION_MEGABYTES });
    // Each stream gets the error too.
    this.#session.on('error', () => {});
    this.#session.on('goaway', () => process.nextTick(onChange));
    this.#session.on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }) => {
      this.#maxStreams = Math.min(maxConcurrentStreams, MAX_STREAMS);
      onChange();
    });
  }

  get capacity(): number {
    return this.#session.closed || this.#session.destroyed || this.#socket.destroyed ? 0 : this.#maxStreams;
  }

  send(request: TransportRequest, done: Done): () => void {
    const { url, method, body, maxLength } = request;
    const headers = headersOf(request);
    headers[':method'] = method;
    headers[':authority'] = url.host;
    headers[':path'] = url.pathname + url.search;
    const stream = this.#session.request(headers, { endStream: !body });
    let isDone = false;
    const finish: Done = (outcome) => {
      isDone = true;
      done(outcome);
      // A server that answers early need never read the rest.
      if (!stream.closed && !stream.writableFinished) stream.destroy();
    };
    stream.on('response', (head) =>
      readResponse(stream, { status: Number(head[':status']), headers: head }, maxLength, finish),
    );
    stream.on('error', (error: NodeJS.ErrnoException) => {
      // Node has closed the session if it is out of stream ids, or has been told to go away.
      if (error.code === 'ERR_HTTP2_OUT_OF_STREAMS') this.#session.close();
      finish(
        stream.rstCode === constants.NGHTTP2_PROTOCOL_ERROR
          ? new TransportError('http_protocol_error')
          : failureOf(error),
      );
    });
    stream.on('close', () => isDone || finish(terminated()));
    if (body) stream.end(body);
    return () => {
      stream.close(constants.NGHTTP2_CANCEL);
      stream.destroy();
      this.#checkAlive();
    };
  }

  /** A path that drops packets closes nothing, and every later request would wait on it in vain. */
  #checkAlive(): void {
    if (this.#pingTimer || this.capacity === 0) return;
    this.#pingTimer = setTimeout(() => this.destroy(), PING_TIMEOUT).unref();
    this.#session.ping(() => {
      clearTimeout(this.#pingTimer);
      this.#pingTimer = undefined;
    });
  }

  destroy(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }
}

class Http1Channel implements Channel {
  readonly #socket: TLSSocket;
  /** Keeps the connection open between requests, and is given no other. */
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1 });

  constructor(socket: TLSSocket) {
    this.#socket = socket;
    const createConnection = (_: unknown, created: (error: Error | null, socket?: TLSSocket) => void): void =>
      socket.writable ? created(null, socket) : created(terminated());
    Object.assign(this.#agent, { createConnection });
  }

  get capacity(): number {
    return this.#socket.writable ? 1 : 0;
  }

  send(request: TransportRequest, done: Done): () => void {
    const { url, method, body, maxLength } = request;
    const outgoing = http1Request({
      agent: this.#agent,
      method,
      path: url.pathname + url.search,
      headers: { host: url.host, ...headersOf(request) },
      maxHeaderSize: MAX_HEADER_BYTES,
    });
    // By the next tick the agent has taken the socket back, or has begun to close it.
    const finish: Done = (outcome) => process.nextTick(done, outcome);
    outgoing.on('response', (response) => {
      response.on('error', (error) => finish(failureOf(error)));
      readResponse(response, { status: response.statusCode as number, headers: response.headers }, maxLength, finish);
    });
    outgoing.on('error', (error) => finish(failureOf(error)));
    outgoing.on('upgrade', () => {
      this.destroy();
      finish(new TransportError('http_protocol_error'));
    });
    outgoing.end(body);
    return () => this.destroy();
  }

  destroy(): void {
    this.#socket.destroy();
  }
}

/** `onChange` is called when the capacity may have changed while the socket stays open. */
export const openChannel = (socket: TLSSocket, origin: string, onChange: () => void): Channel =>
  socket.alpnProtocol === 'h2' ? new Http2Channel(socket, origin, onChange) : new Http1Channel(socket);
