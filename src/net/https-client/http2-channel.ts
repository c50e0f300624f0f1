// A connection in HTTP/2, which carries many requests and says which of them the server has not processed.

import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { TLSSocket } from 'node:tls';
import { ignore } from '../../http/streams.js';
import { type StreamingRequest, TransportError } from '../../http/transport.js';
import { CONNECTION_WINDOW, MAX_HEADER_BYTES, MAX_STREAMS, SESSION_MEGABYTES, STREAM_WINDOW } from '../http-limits.js';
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

/** A connection is silent after this many looks in a row find no new bytes. A ping is sent after the first of them. */
const LOOKS = 4;

/**
 * Servers take many resets for an attack (RFC 9113 §10.5), and cut the connection with all its streams: some after
 * 200, and Node after 1,000. So a connection takes no more requests once it has cancelled this many.
 */
const MAX_RESETS = 80;

export class Http2Channel implements Channel {
  readonly #session: ClientHttp2Session;
  readonly #socket: TLSSocket;
  readonly #options: ChannelOptions;
  readonly #attempts = new Map<ClientHttp2Stream, AttemptObserver>();
  /** The streams for whose sake the connection is watched for silence. */
  readonly #awaited = new Set<ClientHttp2Stream>();
  /** Until the server's settings arrive, this is the least that RFC 9113 §6.5.2 recommends. */
  #maxStreams = 100;
  /** RFC 9113 §6.8: after a GOAWAY, no stream with a higher id has been processed. */
  #lastStreamId = Number.POSITIVE_INFINITY;
  #resets = 0;
  #watch: NodeJS.Timeout | undefined;

  constructor(socket: TLSSocket, options: ChannelOptions) {
    const settings = { enablePush: false, maxHeaderListSize: MAX_HEADER_BYTES, initialWindowSize: STREAM_WINDOW };
    this.#socket = socket;
    this.#options = options;
    // This listener must run before the session's own, which can end open streams as if they were whole.
    socket.on('error', (error) => this.#failOpenStreams(error));
    const session = connect(options.origin, {
      createConnection: () => socket,
      settings,
      maxSessionMemory: SESSION_MEGABYTES,
    });
    this.#session = session;
    // Each stream gets the error too.
    session.on('error', ignore);
    session.on('connect', () => session.destroyed || session.setLocalWindowSize(CONNECTION_WINDOW));
    session.on('goaway', (_, lastStreamId) => {
      this.#lastStreamId = lastStreamId;
      process.nextTick(options.onChange);
    });
    session.on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }) => {
      this.#maxStreams = Math.min(maxConcurrentStreams, MAX_STREAMS);
      options.onChange();
    });
  }

  get isOpen(): boolean {
    return this.#resets < MAX_RESETS && !this.#session.closed && !this.#session.destroyed && !this.#socket.destroyed;
  }

  get capacity(): number {
    return this.#maxStreams;
  }

  send(request: StreamingRequest, body: RequestBody, observer: AttemptObserver): () => void {
    const { url, method } = request;
    const headers = headersOf(request, body);
    headers[':method'] = method;
    headers[':authority'] = url.host;
    headers[':path'] = url.pathname + url.search;
    const stream = this.#session.request(headers, { endStream: !body });
    let isAnswered = false;
    const isWhole = (): boolean => !stream.rstCode;
    const fail = (error: TransportError): void => observer.onFailure(error, !isAnswered && this.#isUnprocessed(stream));
    stream.on('response', (head) => {
      isAnswered = true;
      // A streamed response may pause for long, and nothing could be sent again in its place.
      if (request.atMostOnce) this.#awaited.delete(stream);
      observer.onResponse({ status: Number(head[':status']), headers: head, body: stream, isWhole });
    });
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code === 'ERR_HTTP2_OUT_OF_STREAMS') this.#session.close();
      const isMalformed = stream.rstCode === constants.NGHTTP2_PROTOCOL_ERROR;
      fail(isMalformed ? new TransportError('http_protocol_error') : failureOf(error));
    });
    stream.on('close', () => (isAnswered && isWhole()) || fail(terminated()));
    if (body) writeBody(stream, body, observer);
    this.#attempts.set(stream, observer);
    this.#awaited.add(stream);
    this.#watch ??= this.#watchForSilence();
    return () => {
      this.#awaited.delete(stream);
      this.#attempts.delete(stream);
      if (stream.readableEnded && stream.writableFinished) return;
      if (!stream.closed) this.#resets++;
      // `close` would first end an unfinished body as if it were whole.
      if (!stream.writableEnded) return void stream.destroy(new Error('the request was given up'));
      stream.close(constants.NGHTTP2_CANCEL);
      stream.destroy();
    };
  }

  /** RFC 9113 §8.7. A stream with no id was never sent. When a session fails, all its streams get its error code. */
  #isUnprocessed({ id = Number.POSITIVE_INFINITY, rstCode }: ClientHttp2Stream): boolean {
    const isRefused = rstCode === constants.NGHTTP2_REFUSED_STREAM && !this.#session.destroyed;
    return isRefused || id > Math.min(this.#lastStreamId, 2 ** 31);
  }

  /** A server that is only slow still answers a ping, so it does not count as silent. */
  #watchForSilence(): NodeJS.Timeout {
    let heard = this.#socket.bytesRead;
    let quietLooks = 0;
    const look = (): void => {
      if (this.#session.destroyed) return;
      quietLooks = this.#socket.bytesRead === heard ? quietLooks + 1 : 0;
      heard = this.#socket.bytesRead;
      if (quietLooks === 1) this.#session.ping(ignore);
      if (quietLooks === LOOKS) this.#options.onSilence();
      if (quietLooks === LOOKS || quietLooks + this.#awaited.size === 0) this.#watch = undefined;
      else timer.refresh();
    };
    const timer = setTimeout(look, this.#options.silence / LOOKS).unref();
    return timer;
  }

  #failOpenStreams(cause: unknown): void {
    for (const [stream, observer] of this.#attempts) {
      if (!stream.closed) observer.onFailure(terminated(cause), this.#isUnprocessed(stream));
    }
  }

  destroy(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }
}
