// The connections whose handshake is over. Node's own HTTP/2 server with `allowHTTP1` wraps every stream in its slow
// compatibility layer, so here each connection is handed to the server of its version.

import { createServer as createHttp1Server, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import type { Socket } from 'node:net';
import { ignore } from '../../http/streams.js';
import { CONNECTION_WINDOW, MAX_HEADER_BYTES, MAX_STREAMS, SESSION_MEGABYTES, STREAM_WINDOW } from '../http-limits.js';
import { Connection } from './connection.js';
import { Http1Incoming } from './http1-incoming.js';
import { Http2Incoming } from './http2-incoming.js';
import type { ListenerContext } from './incoming.js';

interface ConnectionLimits {
  readonly maxConnections: number;
  readonly maxConnectionAge: number;
  readonly idleTimeout: number;
}

export class Connections {
  readonly all = new Map<Socket, Connection>();
  readonly #context: ListenerContext;
  readonly #limits: ConnectionLimits;
  readonly #http1;
  readonly #http2 = createHttp2Server({
    maxSessionMemory: SESSION_MEGABYTES,
    settings: {
      maxConcurrentStreams: MAX_STREAMS,
      maxHeaderListSize: MAX_HEADER_BYTES,
      initialWindowSize: STREAM_WINDOW,
    },
  });
  #served = 0;

  constructor(context: ListenerContext, limits: ConnectionLimits) {
    this.#context = context;
    this.#limits = limits;
    const onRequest = (incoming: IncomingMessage, outgoing: ServerResponse): void => {
      const connection = this.all.get(incoming.socket);
      // HTTP/1.1 has no limit of its own on the requests that are sent ahead.
      if (!connection || connection.requests.size >= MAX_STREAMS) {
        incoming.socket.destroy();
        return;
      }
      new Http1Incoming(context, connection, incoming, outgoing);
      connection.endIfSpent();
    };
    this.#http1 = createHttp1Server({ maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: limits.idleTimeout });
    this.#http1.on('request', onRequest).on('checkContinue', onRequest);
  }

  add(socket: Socket, isHttp2: boolean, start?: Buffer): Connection {
    const { maxConnections, maxConnectionAge } = this.#limits;
    const connection = new Connection(socket, this.#served >= maxConnections, maxConnectionAge);
    this.all.set(socket, connection);
    if (!connection.isSurplus) this.#served++;
    socket.once('close', () => {
      this.all.delete(socket);
      if (!connection.isSurplus) this.#served--;
    });
    if (!isHttp2) {
      this.#http1.emit('connection', socket);
      if (start) socket.emit('data', start);
      return connection;
    }
    this.#http2.once('session', (session) => {
      connection.session = session;
      session.on('error', ignore).on('stream', (stream, headers) => {
        new Http2Incoming(this.#context, connection, stream, headers);
        connection.endIfSpent();
      });
      if (!session.destroyed) session.setLocalWindowSize(CONNECTION_WINDOW);
    });
    if (start) socket.pause().unshift(start);
    this.#http2.emit('connection', socket);
    return connection;
  }

  /** Idle means without a request, whatever bytes trickle in: pings, or headers that never end. */
  sweep(): void {
    const now = performance.now();
    for (const connection of this.all.values()) {
      const { requests, idleSince, isEnding, isSurplus, linger } = connection;
      if (requests.size > 0 || now - idleSince < (isEnding || isSurplus ? linger : this.#limits.idleTimeout)) continue;
      if (isEnding) connection.destroy();
      else connection.end();
    }
  }
}
